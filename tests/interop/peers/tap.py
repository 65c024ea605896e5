"""A TCP relay that records what passes, so that tshark needs no right to capture."""

import contextlib
import queue
import socket
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass, field

from peers.ports import LOOPBACK, ReservedPort

TLS_APPLICATION_DATA = 23


@dataclass(frozen=True)
class Chunk:
    from_server: bool
    data: bytes
    arrived: float = field(default_factory=time.time)


class Tap:
    """Listens on `port` between `open` and `shut`. `recordings` has one list for each connection.

    Data takes `delay` seconds to pass in each direction. A TLS 1.2 server's first data after the handshake is held for
    `login_delay` seconds.
    """

    def __init__(self, server: ReservedPort, delay: float = 0) -> None:
        self.port = ReservedPort()
        self.recordings: list[list[Chunk]] = []
        self._server = server
        self._delay = delay
        self.login_delay = 0.0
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
                chunks = _received(source, source is server, recording)
                if self._delay:
                    chunks = _delayed(chunks, self._delay)
                if self.login_delay and source is server:
                    chunks = _with_late_login(chunks, self.login_delay)
                relay = threading.Thread(target=_relay, args=(chunks, sink), daemon=True)
                self._sockets.append(source)
                self._relays.append(relay)
                relay.start()


def _received(source: socket.socket, from_server: bool, recording: list[Chunk]) -> Iterator[Chunk]:
    with contextlib.suppress(OSError):
        while data := source.recv(16384):
            recording.append(chunk := Chunk(from_server, data))
            yield chunk


def _delayed(chunks: Iterator[Chunk], delay: float) -> Iterator[Chunk]:
    """Reading goes on meanwhile, so that the delays of chunks do not add up."""
    under_way: queue.SimpleQueue[Chunk | None] = queue.SimpleQueue()

    def read() -> None:
        for chunk in chunks:
            under_way.put(chunk)
        under_way.put(None)

    threading.Thread(target=read, daemon=True).start()
    while chunk := under_way.get():
        time.sleep(max(0, chunk.arrived + delay - time.time()))
        yield chunk


def _with_late_login(chunks: Iterator[Chunk], delay: float) -> Iterator[Chunk]:
    for chunk in chunks:
        if chunk.data[0] == TLS_APPLICATION_DATA:
            time.sleep(delay)
            delay = 0
        yield chunk


def _relay(chunks: Iterator[Chunk], sink: socket.socket) -> None:
    with contextlib.suppress(OSError):
        for chunk in chunks:
            sink.sendall(chunk.data)
    with contextlib.suppress(OSError):
        sink.shutdown(socket.SHUT_WR)


def _hang_up(*sockets: socket.socket) -> None:
    for each in sockets:
        with contextlib.suppress(OSError):
            each.shutdown(socket.SHUT_RDWR)
