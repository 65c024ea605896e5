"""A half-duplex serial line that takes as long as a real one, with outstations that always have data waiting.

hat-drivers codes the frames. Its own outstation is not used, since its delays would be counted against the master.
"""

import os
import select
import threading
import time
import tty
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from hat.drivers import iec101
from hat.drivers.iec60870.link import common as link
from hat.drivers.iec60870.link.encoder import Encoder as FrameEncoder

from peers.codec import Codec
from peers.outstation import PROFILE_WIDTHS
from peers.values import scaled

BAUD = 9600
# Start, eight data bits, parity and stop.
OCTET_SECONDS = 11 / BAUD
WIDTHS = PROFILE_WIDTHS["ofto"]


@dataclass(frozen=True)
class Exchange:
    """A request and its reply, if any. `began` is in monotonic seconds."""

    address: int
    began: float
    octets: int


class BusyStation:
    """Answers every class 2 poll with all of its points, as cyclic data."""

    def __init__(self, address: int, points: int, counts: int) -> None:
        self.address = address
        self.alive = True
        self.polls_since_interrogation = 0
        self._codec = Codec(WIDTHS, address, objects_in_an_asdu=points)
        self._values = dict.fromkeys(range(1, points + 1), scaled(counts))
        [self._cyclic] = self._codec.pack(self._values, iec101.DataResCause.PERIODIC, None)
        self._class_1: list[bytes] = []

    def answer(self, request: Any) -> object:  # noqa: ANN401 - hat has no type hints
        function, data = link.ResFunction.ACK, b""
        match request.function:
            case link.ReqFunction.REQ_STATUS:
                function = link.ResFunction.RES_STATUS
            case link.ReqFunction.RESET_LINK:
                self._class_1.clear()
            case link.ReqFunction.DATA:
                self._class_1 += self._interrogate(*self._codec.decode(request.data))
            case link.ReqFunction.REQ_DATA_1 if not self._class_1:
                function = link.ResFunction.RES_NACK
            case link.ReqFunction.REQ_DATA_1:
                function, data = link.ResFunction.RES_DATA, self._class_1.pop(0)
            case link.ReqFunction.REQ_DATA_2:
                function, data = link.ResFunction.RES_DATA, self._cyclic
        is_steady = request.function == link.ReqFunction.REQ_DATA_2 and not self._class_1
        self.polls_since_interrogation = self.polls_since_interrogation + 1 if is_steady else 0
        return link.ResFrame(None, bool(self._class_1), False, function, self.address, data)

    def _interrogate(self, request: Any) -> Iterable[bytes]:  # noqa: ANN401 - hat has no type hints
        yield from self._codec.encode(request._replace(cause=iec101.CommandResCause.ACTIVATION_CONFIRMATION))
        yield from self._codec.pack(self._values, iec101.DataResCause.INTERROGATED_STATION, None)
        yield from self._codec.encode(request._replace(cause=iec101.CommandResCause.ACTIVATION_TERMINATION))


class PacedLine:
    """The master opens `port`. A reply starts as its request ends, and each octet is handed over once it has passed."""

    def __init__(self, stations: Iterable[BusyStation]) -> None:
        self.exchanges: list[Exchange] = []
        self.collisions = 0
        self._stations = {station.address: station for station in stations}
        self._frames = FrameEncoder(link.AddressSize(WIDTHS.link_address_size), direction_valid=False)
        self._near, self._far = os.openpty()
        tty.setraw(self._far)
        self.port = os.ttyname(self._far)
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
        os.close(self._near)
        os.close(self._far)

    def _master_speaks(self, within: float) -> bool:
        return bool(select.select([self._near], [], [], max(0, within))[0])

    def _serve(self) -> None:
        request = b""
        while not self._closing.is_set():
            if self._master_speaks(within=0.1):
                began = time.monotonic()
                request += os.read(self._near, 4096)
                while len(request) >= (size := self._frames.get_next_frame_size(request)):
                    self._exchange(request[:size], began)
                    request, began = request[size:], time.monotonic()

    def _exchange(self, request: bytes, began: float) -> None:
        frame = self._frames.decode(request)
        station = self._stations[frame.address]
        reply = self._frames.encode(station.answer(frame)) if station.alive else b""
        collided = False
        for position in range(len(request) + len(reply)):
            time.sleep(max(0, began + (position + 1) * OCTET_SECONDS - time.monotonic()))
            collided |= self._master_speaks(within=0)
            if position >= len(request):
                os.write(self._near, bytes([reply[position - len(request)]]))
        self.collisions += collided
        self.exchanges.append(Exchange(frame.address, began, len(request) + len(reply)))
