"""One site in one folder: add peers, and the bridge is configured to reach them."""

import contextlib
import dataclasses
from collections.abc import Mapping, Sequence
from pathlib import Path

import tomli_w

from peers.bridge import Bridge
from peers.broker import Broker
from peers.cable import Cable
from peers.client104 import Client104
from peers.codec import Widths
from peers.outstation import COMMON_ADDRESS, LINK_ADDRESS, PROFILE_WIDTHS, Outstation
from peers.outstation104 import Outstation104, Point104
from peers.ports import LOOPBACK, ReservedPort
from peers.site import Row, write_points
from peers.values import Value


class Rig(contextlib.ExitStack):
    """Leaving it stops all that it started. `**settings` are keys of the TOML file, and None removes one."""

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self.folder = folder
        self.config_file = folder / "opmeter.toml"
        self.points_file = folder / "points.csv"
        self.outstations: dict[str, dict[str, object]] = {}
        self.uplinks: dict[str, dict[str, object]] = {}
        self._clients: list[Client104] = []

    def reserve_port(self) -> ReservedPort:
        return self.enter_context(contextlib.closing(ReservedPort()))

    def add_outstation(
        self,
        values: Mapping[int, Value],
        name: str = "north",
        *,
        profile: str = "ofto",
        widths: Widths | None = None,
        balanced: bool = False,
        over_tcp: bool = False,
        plugged: bool = True,
        **settings: object,
    ) -> Outstation:
        """Without `widths`, the bridge has only the profile's name to go by."""
        cable = Cable(self.folder, name, self.reserve_port() if over_tcp else None)
        outstation = Outstation(cable, widths or PROFILE_WIDTHS[profile], values, balanced=balanced)
        self.callback(outstation.close)
        if plugged:
            outstation.plug()
        self.outstations[name] = {
            "protocol": "iec101",
            "profile": profile,
            "balanced": balanced or None,
            # hat-drivers answers with E5, which Enel's own stations never do.
            "single_character": profile == "enel" or None,
            "link_address": outstation.link_address or None,
            "common_address": COMMON_ADDRESS,
            **cable.settings(),
            **(dataclasses.asdict(widths) if widths else {}),
            **settings,
        }
        return outstation

    def add_backup(self, main: Outstation, values: Mapping[int, Value], name: str = "north") -> Outstation:
        """The station's second channel, with its own cable and link address. The caller keeps the values in step."""
        cable = Cable(self.folder, f"{name}-backup")
        backup = Outstation(cable, main.widths, values, balanced=main.balanced, link_address=LINK_ADDRESS + 1)
        self.callback(backup.close)
        backup.plug(restarted=False)
        self.outstations[name] |= {
            "backup_serial": str(cable.bridge_end),
            "backup_link_address": backup.link_address,
            "parity": "none",
        }
        return backup

    def add_outstation104(
        self, points: Mapping[int, Point104], name: str = "north", *, clock_ahead: float = 0, **settings: object
    ) -> Outstation104:
        outstation = Outstation104(
            self.folder / f"{name}-c104-outstation.log", self.reserve_port(), points, clock_ahead
        )
        self.callback(outstation.stop)
        outstation.start()
        self.outstations[name] = {
            "protocol": "iec104",
            "tcp": str(outstation.port),
            "common_address": COMMON_ADDRESS,
            **settings,
        }
        return outstation

    def add_mqtt(self, name: str = "neso", *, certified_host: str | None = None, **settings: object) -> Broker:
        broker = Broker(self.folder, name, certified_host)
        self.callback(broker.close)
        broker.start()
        self.uplinks[name] = {"protocol": "mqtt", "points": self.points_file.name, **broker.settings(), **settings}
        return broker

    def add_iec104(self, name: str = "vpn", **settings: object) -> Client104:
        """The client connects in `start`."""
        port = self.reserve_port()
        self.uplinks[name] = {
            "protocol": "iec104",
            "points": self.points_file.name,
            "listen": str(port),
            "allow": [f"{LOOPBACK}/32"],
            **settings,
        }
        client = self.new_client(port, name)
        self._clients.append(client)
        return client

    def new_client(self, server: ReservedPort, name: str) -> Client104:
        """A client that is left for the caller to connect."""
        return self.enter_context(contextlib.closing(Client104(self.folder / f"{name}-c104.log", server)))

    def write_site(self, rows: Sequence[Row]) -> None:
        write_points(self.points_file, rows)
        site = {"state_dir": "state", "outstation": _tables(self.outstations), "uplink": _tables(self.uplinks)}
        self.config_file.write_text(tomli_w.dumps(site))

    def launch(
        self, *arguments: str, environment: Mapping[str, str] | None = None, wrapper: Sequence[str] = ()
    ) -> Bridge:
        """Runs the bridge on the files as they stand, and waits for nothing."""
        bridge = Bridge(self.config_file, arguments, environment or {}, wrapper)
        self.callback(bridge.close)
        return bridge

    def start(
        self,
        rows: Sequence[Row],
        *arguments: str,
        environment: Mapping[str, str] | None = None,
        wrapper: Sequence[str] = (),
    ) -> Bridge:
        """Writes the site, runs the bridge, and connects each IEC 104 client."""
        self.write_site(rows)
        bridge = self.launch(*arguments, environment=environment, wrapper=wrapper)
        for client in self._clients:
            bridge.wait_for(client.server.is_listening, f"the bridge to listen on {client.server}")
            client.connect()
        return bridge


def _tables(tables: Mapping[str, Mapping[str, object]]) -> dict[str, dict[str, object]]:
    return {name: {key: value for key, value in table.items() if value is not None} for name, table in tables.items()}
