"""The two ends of the latency probe: an outstation that sends when told to, and receivers that do next to nothing."""

import contextlib
import socket
import ssl
import struct
import time
from typing import Any

from hat.drivers import iec101
from hat.drivers.iec60870.link import common as link
from hat.drivers.iec60870.link.encoder import Encoder as FrameEncoder

from peers import payloads
from peers.codec import Codec
from peers.paced_line import WIDTHS, BusyStation
from peers.site import CASDU
from peers.values import cp56, single
from peers.waiting import PATIENCE

ADDRESS = 1700
SOURCE_IOA = 2000
# Over a second of "no data" after the start, or the bridge would take an event for a backlog.
IDLE_POLLS = 15
# Linux's number, which Python does not name.
SO_TIMESTAMPNS = 35


class Wire:
    def __init__(self, connection: socket.socket) -> None:
        connection.settimeout(PATIENCE)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connection.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
        self.send = connection.sendall
        self.arrived_ns = 0
        self._connection = connection

    def receive(self) -> bytes:
        """The kernel gives the time of arrival, so it does not count how long this program takes to wake."""
        data, notes, _, _ = self._connection.recvmsg(65536, 64)
        if not data:
            raise ConnectionError("the other end closed")
        seconds, nanoseconds = struct.unpack("qq", notes[0][2]) if notes else (0, 0)
        self.arrived_ns = seconds * 10**9 + nanoseconds
        return data


class Station:
    """Unbalanced IEC 101. It starts as `BusyStation` does, and then answers each class 2 poll with an edge."""

    def __init__(self, wire: Wire) -> None:
        self.wire = wire
        self._frames = FrameEncoder(link.AddressSize(WIDTHS.link_address_size), direction_valid=False)
        self._codec = Codec(WIDTHS, common_address=1)
        self._routine = BusyStation(address=1, points=1, counts=0)

    def serve_until_polled(self) -> None:
        """Leaves a class 2 poll unanswered."""
        while True:
            answer: Any = self._routine.answer(self._frames.decode(self.wire.receive()))
            if self._routine.polls_since_interrogation > IDLE_POLLS:
                return
            if self._routine.polls_since_interrogation:
                answer = answer._replace(function=link.ResFunction.RES_NACK, data=b"")
            self.wire.send(self._frames.encode(answer))

    def edge(self, closed: bool) -> bytes:
        [asdu] = self._codec.pack({SOURCE_IOA: single(closed)}, iec101.DataResCause.SPONTANEOUS, cp56(time.time()))
        return bytes(self._frames.encode(link.ResFrame(None, False, False, link.ResFunction.RES_DATA, 1, asdu)))


class Iec104Receiver:
    START_ACT = bytes.fromhex("680407000000")
    SINGLE_WITH_TAG = 30

    def __init__(self, wire: Wire) -> None:
        self.wire = wire
        self._held = b""
        wire.send(self.START_ACT)
        # Its confirmation, and the end of initialisation.
        self._next_frame()
        self._next_frame()

    def next_state(self) -> bool | None:
        """Whether the breaker is closed, or None if what came is no Good value of it."""
        frame = self._next_frame()
        sent, _, type_id, count, cause, casdu, address, state = struct.unpack_from("<2xHHBBHH3sB", frame)
        self.wire.send(struct.pack("<BBHH", 0x68, 4, 1, (sent + 2) % 65536))
        is_ours = (type_id, count, cause, casdu) == (self.SINGLE_WITH_TAG, 1, 3, CASDU)
        # I6: 1 is open.
        return {0: True, 1: False}.get(state) if is_ours and int.from_bytes(address, "little") == ADDRESS else None

    def _next_frame(self) -> bytes:
        while len(self._held) < 2 or len(self._held) < 2 + self._held[1]:
            self._held += self.wire.receive()
        frame, self._held = self._held[: 2 + self._held[1]], self._held[2 + self._held[1] :]
        return frame


class MqttReceiver:
    CONNECT, PUBLISH, PING = 1, 3, 12

    def __init__(self, wire: Wire, tls: ssl.SSLContext) -> None:
        self.wire = wire
        self._incoming, self._outgoing = ssl.MemoryBIO(), ssl.MemoryBIO()
        self._tls = tls.wrap_bio(self._incoming, self._outgoing, server_side=True)
        # The integrity set.
        self.next_state()

    def next_state(self) -> bool | None:
        """Whether the breaker is closed, or None if what came is no Good value of it."""
        while (packet := self._next_packet())[0] != self.PUBLISH:
            self._write({self.CONNECT: b"\x20\x02\x00\x00", self.PING: b"\xd0\x00"}[packet[0]])
        body = packet[1]
        topic_end = 2 + int.from_bytes(body[:2])
        self._write(b"\x40\x02" + body[topic_end : topic_end + 2])
        [sample] = payloads.decode(body[2:topic_end].decode(), body[topic_end + 2 :], arrived=0)
        is_ours = (sample.address, sample.quality) == (ADDRESS, "good")
        return {0.0: False, 1.0: True}.get(sample.value) if is_ours else None

    def _next_packet(self) -> tuple[int, bytes]:
        kind, length = self._read(2)
        if length >= 128:
            length += 128 * (self._read(1)[0] - 1)
        return kind >> 4, self._read(length)

    def _read(self, length: int) -> bytes:
        data = b""
        while len(data) < length:
            with contextlib.suppress(ssl.SSLWantReadError):
                data += self._tls.read(length - len(data))
                continue
            self._flush()
            self._incoming.write(self.wire.receive())
        return data

    def _write(self, packet: bytes) -> None:
        self._tls.write(packet)
        self._flush()

    def _flush(self) -> None:
        if self._outgoing.pending:
            self.wire.send(self._outgoing.read())
