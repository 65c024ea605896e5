"""A TCP relay that records what passes, so that tshark needs no right to capture."""

import contextlib
import socket
import threading
import time
from dataclasses import dataclass, field

from peers.ports import LOOPBACK, ReservedPort


@dataclass(frozen=True)
class Chunk:
    from_server: bool
    data: bytes
    arrived: float = field(default_factory=time.time)


class Tap:
    """Listens on `port` between `open` and `shut`. `recordings` has one list for each connection."""

    def __init__(self, server: ReservedPort) -> None:
        self.port = ReservedPort()
        self.recordings: list[list[Chunk]] = []
        self._server = server
        self._listener: socket.socket | None = None
        self._acceptor: threading.Thread | None = None
        self._sockets: list[socket.socket] = []
        self._relays: list[threading.Thread] = []

    def open(self) -> None:
        self._listener = socket.create_server((LOOPBACK, self.port.number))
        self._acceptor = threading.Thread(target=self._accept, args=(self._listener,), daemon=True)
        self._acceptor.start()

    def shut(self) -> None:
        """Ends all connections and refuses new ones."""
        if self._listener and self._acceptor:
            _hang_up(self._listener)
            self._acceptor.join()
            self._listener.close()
            self._listener = None
        _hang_up(*self._sockets)
        while self._relays:
            self._relays.pop().join()
        while self._sockets:
            self._sockets.pop().close()

    def close(self) -> None:
        self.shut()
        self.port.close()

    def _accept(self, listener: socket.socket) -> None:
        while True:
            try:
                client, _ = listener.accept()
            except OSError:
                return
            try:
                server = socket.create_connection((LOOPBACK, self._server.number))
            except OSError:
                client.close()
                continue
            recording: list[Chunk] = []
            self.recordings.append(recording)
            for source, sink in ((client, server), (server, client)):
                source.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                relay = threading.Thread(target=_relay, args=(source, sink, source is server, recording), daemon=True)
                self._sockets.append(source)
                self._relays.append(relay)
                relay.start()


def _relay(source: socket.socket, sink: socket.socket, from_server: bool, recording: list[Chunk]) -> None:
    with contextlib.suppress(OSError):
        while data := source.recv(16384):
            recording.append(Chunk(from_server, data))
            sink.sendall(data)
    with contextlib.suppress(OSError):
        sink.shutdown(socket.SHUT_WR)


def _hang_up(*sockets: socket.socket) -> None:
    for each in sockets:
        with contextlib.suppress(OSError):
            each.shutdown(socket.SHUT_RDWR)
