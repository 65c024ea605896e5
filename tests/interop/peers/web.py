"""A client of the bridge's HTTP."""

import contextlib
import http.client
import socket
from collections.abc import Sequence

import tomli_w

from peers.bridge import Bridge
from peers.ports import LOOPBACK
from peers.rig import Rig
from peers.site import Row
from peers.waiting import PATIENCE, wait_for


class Web:
    def __init__(self, rig: Rig) -> None:
        self.rig, self.port = rig, rig.reserve_port()

    def write_site(self, rows: Sequence[Row], **settings: object) -> None:
        """The rig's site, with an [http] table for this port."""
        self.rig.write_site(rows)
        with self.rig.config_file.open("a") as file:
            file.write(tomli_w.dumps({"http": {"listen": str(self.port), **settings}}))

    def start(self, rows: Sequence[Row], wrapper: Sequence[str] = (), **settings: object) -> Bridge:
        self.write_site(rows, **settings)
        bridge = self.rig.launch(wrapper=wrapper)
        bridge.wait_for(self.port.is_listening, "HTTP")
        return bridge

    def connect(self) -> socket.socket:
        return self.rig.enter_context(socket.create_connection((LOOPBACK, self.port.number), PATIENCE))

    def get(self, path: str, method: str = "GET", **headers: str) -> tuple[int, str]:
        with contextlib.closing(http.client.HTTPConnection(LOOPBACK, self.port.number, timeout=PATIENCE)) as client:
            client.request(method, path, headers=headers)
            response = client.getresponse()
            return response.status, response.read().decode()

    def wait_until_ready(self) -> None:
        wait_for(lambda: self.get("/readyz")[0] == 200, lambda: f"readiness: {self.get('/readyz')}")
