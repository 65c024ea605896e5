"""Peers that do just enough to make a session whole, cheaply enough to do so thousands of times."""

import contextlib
import socket
import struct
import threading
from collections.abc import Iterator
from io import BufferedIOBase

from hat.drivers import iec101

from peers.codec import Codec, Widths
from peers.outstation import COMMON_ADDRESS, LINK_ADDRESS, PROFILE_WIDTHS
from peers.ports import LOOPBACK
from peers.site import CASDU
from peers.values import single
from peers.waiting import PATIENCE

IOA = 1
STARTDT_ACT, STARTDT_CON, TESTFR_ACT, TESTFR_CON = 0x07, 0x0B, 0x43, 0x83
INTERROGATION, ACTIVATION, TERMINATION = 100, 6, 10
# FT1.2's function codes, and the bit that says that class 1 data waits.
USER_DATA, REQUEST_STATUS, REQUEST_CLASS_1, REQUEST_CLASS_2 = 3, 9, 10, 11
ACK, DATA, NO_DATA, STATUS, ACD = 0, 8, 9, 11, 0x20


def reset(connection: socket.socket) -> None:
    """Makes its close a TCP reset."""
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))


def interrogate(port: int) -> tuple[socket.socket, int]:
    """As NESO's client. Gives the open connection, and how many objects the answer had."""
    connection = socket.create_connection((LOOPBACK, port), PATIENCE)
    connection.sendall(_apdu(STARTDT_ACT, 0))
    objects = 0
    with connection.makefile("rb") as stream:
        for apdu in _apdus(stream):
            if apdu[0] == STARTDT_CON:
                connection.sendall(_apdu(0, 0, struct.pack("<BBHH3xB", INTERROGATION, 1, ACTIVATION, CASDU, 20)))
            elif apdu[4:7] == bytes([INTERROGATION, 1, TERMINATION]):
                return connection, objects
            elif apdu[6:7] == bytes([20]):
                objects += apdu[5] & 0x7F
    raise ConnectionError("the bridge hung up before the end of its answer")


class FlappingStation:
    """An outstation over TCP with one single point, which is ON in its odd-numbered connections."""

    def __init__(self, protocol: str) -> None:
        self.connections = 0
        self._protocol = protocol
        self._codec = Codec(PROFILE_WIDTHS["ofto"] if protocol == "iec101" else Widths(0, 2, 2, 3), COMMON_ADDRESS)
        self._listener = socket.create_server((LOOPBACK, 0))
        self._connection: socket.socket | None = None
        threading.Thread(target=self._accept, daemon=True).start()

    def settings(self) -> dict[str, object]:
        """The keys of `[outstation.NAME]` that lead here."""
        return {
            "protocol": self._protocol,
            "tcp": f"{LOOPBACK}:{self._listener.getsockname()[1]}",
            "common_address": COMMON_ADDRESS,
            "link_address": LINK_ADDRESS if self._protocol == "iec101" else None,
        }

    def hang_up(self) -> None:
        """By a reset and by an orderly close, in turn."""
        if self._connection:
            if self.connections % 2:
                reset(self._connection)
            self._connection.shutdown(socket.SHUT_RD)

    def close(self) -> None:
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self) -> None:
        serve = self._serve_101 if self._protocol == "iec101" else self._serve_104
        while True:
            try:
                self._connection = connection = self._listener.accept()[0]
            except OSError:
                return
            self.connections += 1
            with connection, connection.makefile("rb") as stream, contextlib.suppress(ConnectionError):
                for reply in serve(stream):
                    connection.sendall(reply)

    def _answer(self, asdu: bytes) -> list[bytes]:
        [request] = self._codec.decode(asdu)
        if not isinstance(request, iec101.InterrogationMsg):
            return self._codec.encode(request._replace(cause=iec101.ActivationResCause.ACTIVATION_CONFIRMATION))
        values = {IOA: single(self.connections % 2 == 1)}
        return [
            *self._codec.encode(request._replace(cause=iec101.CommandResCause.ACTIVATION_CONFIRMATION)),
            *self._codec.pack(values, iec101.DataResCause.INTERROGATED_STATION, None),
            *self._codec.encode(request._replace(cause=iec101.CommandResCause.ACTIVATION_TERMINATION)),
        ]

    def _serve_104(self, stream: BufferedIOBase) -> Iterator[bytes]:
        sent = received = 0
        for apdu in _apdus(stream):
            if apdu[0] in (STARTDT_ACT, TESTFR_ACT):
                yield _apdu(STARTDT_CON if apdu[0] == STARTDT_ACT else TESTFR_CON, 0)
            elif apdu[0] & 1 == 0:
                received += 1
                for asdu in self._answer(apdu[4:]):
                    yield _apdu(2 * sent, 2 * received, asdu)
                    sent += 1

    def _serve_101(self, stream: BufferedIOBase) -> Iterator[bytes]:
        waiting: list[bytes] = []
        while start := stream.read(1):
            # The control field, two octets of address, any ASDU, the checksum and the end.
            frame = stream.read(5 if start == b"\x10" else stream.read(3)[0] + 2)
            asked, asdu, answer = frame[0] & 0x0F, b"", ACK
            if asked == USER_DATA:
                waiting += self._answer(frame[3:-2])
            elif asked == REQUEST_STATUS:
                answer = STATUS
            elif asked in (REQUEST_CLASS_1, REQUEST_CLASS_2):
                answer, asdu = (DATA, waiting.pop(0)) if waiting else (NO_DATA, b"")
            body = struct.pack("<BH", answer | (ACD if waiting else 0), LINK_ADDRESS) + asdu
            head = bytes([0x68, len(body), len(body), 0x68]) if asdu else b"\x10"
            yield head + body + bytes([sum(body) & 0xFF, 0x16])


def _apdu(first: int, second: int, asdu: bytes = b"") -> bytes:
    return struct.pack("<BBHH", 0x68, 4 + len(asdu), first, second) + asdu


def _apdus(stream: BufferedIOBase) -> Iterator[bytes]:
    """Each without its start and length."""
    while head := stream.read(2):
        yield stream.read(head[1])
