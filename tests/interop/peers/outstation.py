"""hat-drivers' IEC 101 outstation, on a thread of its own."""

import asyncio
import contextlib
import threading
import time
from collections.abc import Coroutine, Mapping
from dataclasses import dataclass
from typing import Any

from hat.drivers import iec101
from hat.drivers.iec60870 import link

from peers.cable import Cable
from peers.codec import Codec, Widths
from peers.values import Value, cp56
from peers.waiting import PATIENCE

LINK_ADDRESS = 3
COMMON_ADDRESS = 7
# A balanced station with nothing to send asks for the link's status this often.
BALANCED_STATUS_SECONDS = 2


PROFILE_WIDTHS = {
    "ofto": Widths(2, 1, 2, 3),
    "enel": Widths(2, 1, 2, 2),
    "endesa": Widths(2, 1, 2, 2),
    "eskom": Widths(1, 1, 2, 2),
}


@dataclass(frozen=True)
class Request:
    """One of hat's `iec101.Msg` tuples, and when it came in POSIX seconds."""

    message: Any
    arrived: float


class Outstation:
    """Answers interrogations from `values`, and reports changes by exception."""

    def __init__(
        self,
        cable: Cable,
        widths: Widths,
        values: Mapping[int, Value],
        *,
        balanced: bool = False,
        link_address: int = LINK_ADDRESS,
    ) -> None:
        self.cable = cable
        self.widths = widths
        self.balanced = balanced
        self.link_address = link_address if widths.link_address_size else 0
        self.requests: list[Request] = []
        self._values = dict(values)
        self._link_address_size = link.AddressSize(widths.link_address_size)
        self._codec = Codec(widths, COMMON_ADDRESS)
        self._link: Any = None
        self._connection: Any = None
        self._serving: asyncio.Task[None] | None = None
        self._thawed = asyncio.Event()
        self._thawed.set()
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()

    @property
    def interrogations(self) -> int:
        return len(self.received(iec101.InterrogationMsg))

    def received(self, kind: type) -> list[Request]:
        return [request for request in self.requests if isinstance(request.message, kind)]

    def plug(self, *, restarted: bool = True) -> None:
        """Connects the cable and starts up, with an end of initialisation if `restarted`."""
        self.cable.plug()
        self._call(self._open(restarted))

    def unplug(self) -> None:
        try:
            self._call(self._shut())
        finally:
            self.cable.unplug()

    def silence(self) -> None:
        """Stops answering, while the line stays open."""
        self._call(self._stop_serving())

    def resume(self) -> None:
        self._call(self._start_serving(restarted=False))

    def freeze(self) -> None:
        """The application stops reading requests, while the link layer still acknowledges them and answers tests."""
        self._loop.call_soon_threadsafe(self._thawed.clear)

    def thaw(self) -> None:
        """The application answers the requests that waited, and goes on."""
        self._loop.call_soon_threadsafe(self._thawed.set)

    def hold(self, changes: Mapping[int, Value]) -> None:
        """Changes what an interrogation returns, and reports nothing."""
        self._loop.call_soon_threadsafe(self._values.update, changes)

    def report(self, changes: Mapping[int, Value], *, tag: float | None = None) -> None:
        """Reports changes as if from a queue, and leaves what an interrogation returns."""
        self._call(self._send_changes(changes, tag))

    def set(self, changes: Mapping[int, Value], *, tag: float | None = None) -> None:
        """Changes values by IOA. They are reported if the link is up, with `tag` (POSIX seconds) if given.

        Counters wait for a counter interrogation.
        """
        self._call(self._set(changes, tag))

    def close(self) -> None:
        try:
            self.unplug()
        finally:
            self._loop.call_soon_threadsafe(self._loop.stop)
            self._thread.join()
            self._loop.close()

    def _call(self, work: Coroutine[None, None, None]) -> None:
        asyncio.run_coroutine_threadsafe(work, self._loop).result(PATIENCE)

    async def _open(self, restarted: bool) -> None:
        create = link.create_balanced_link if self.balanced else link.create_slave_link
        self._link = await create(str(self.cable.outstation_end), self._link_address_size)
        await self._start_serving(restarted=restarted)

    async def _shut(self) -> None:
        try:
            await self._stop_serving()
        finally:
            if self._link:
                await self._link.async_close()
                self._link = None

    async def _start_serving(self, *, restarted: bool) -> None:
        self._serving = asyncio.create_task(self._serve(restarted))

    async def _stop_serving(self) -> None:
        serving, self._serving = self._serving, None
        if serving:
            serving.cancel()
            # Anything else, such as a request that hat could not decode, fails the test.
            with contextlib.suppress(asyncio.CancelledError):
                await serving

    async def _connect(self) -> Any:  # noqa: ANN401 - hat has no type hints
        if self.balanced:
            return await self._link.open_connection(
                link.Direction.B_TO_A, self.link_address, response_timeout=1, status_delay=BALANCED_STATUS_SECONDS
            )
        return await self._link.open_connection(self.link_address, keep_alive_timeout=3600)

    async def _serve(self, restarted: bool) -> None:
        # hat closes a balanced connection when its repeats run out. A station then starts its link again.
        while self._link.is_open:
            with contextlib.suppress(ConnectionError):
                await self._serve_connection(restarted)
            restarted = False

    async def _serve_connection(self, restarted: bool) -> None:
        # hat ignores an address that has no open connection, which is what makes the silence.
        self._connection = await self._connect()
        try:
            if restarted:
                cause = iec101.InitializationResCause.LOCAL_POWER
                await self._send(iec101.InitializationMsg(False, 0, COMMON_ADDRESS, False, cause))
            while True:
                for request in self._codec.decode(await self._connection.receive()):
                    self.requests.append(Request(request, time.time()))
                    await self._thawed.wait()
                    await self._answer(request)
        finally:
            connection, self._connection = self._connection, None
            await connection.async_close()

    async def _answer(self, request: Any) -> None:  # noqa: ANN401 - hat has no type hints
        if request.asdu_address != COMMON_ADDRESS:
            raise ValueError(f"a request for another station: {request}")
        if isinstance(request, iec101.InterrogationMsg):
            await self._report(request, _only(self._values, counters=False), iec101.DataResCause.INTERROGATED_STATION)
        elif isinstance(request, iec101.CounterInterrogationMsg) and request.freeze == iec101.FreezeCode.READ:
            await self._report(request, _only(self._values, counters=True), iec101.DataResCause.INTERROGATED_COUNTER)
        elif isinstance(request, iec101.CounterInterrogationMsg) and request.freeze == iec101.FreezeCode.FREEZE:
            # Mode D: the frozen counts come as events.
            await self._report(request, _only(self._values, counters=True), iec101.DataResCause.SPONTANEOUS)
        elif isinstance(request, iec101.ClockSyncMsg):
            await self._send(request._replace(cause=iec101.ClockSyncResCause.ACTIVATION_CONFIRMATION))
        elif isinstance(request, iec101.TestMsg):
            await self._send(request._replace(cause=iec101.ActivationResCause.ACTIVATION_CONFIRMATION))
        else:
            raise ValueError(f"a request that a metering bridge should never make: {request}")

    async def _report(self, request: Any, values: Mapping[int, Value], cause: object) -> None:  # noqa: ANN401
        await self._send(request._replace(cause=iec101.CommandResCause.ACTIVATION_CONFIRMATION))
        for asdu in self._codec.pack(values, cause, None):
            await self._connection.send(asdu)
        await self._send(request._replace(cause=iec101.CommandResCause.ACTIVATION_TERMINATION))

    async def _set(self, changes: Mapping[int, Value], tag: float | None) -> None:
        self._values.update(changes)
        await self._send_changes(changes, tag)

    async def _send_changes(self, changes: Mapping[int, Value], tag: float | None) -> None:
        if self._connection:
            events = _only(changes, counters=False)
            for asdu in self._codec.pack(events, iec101.DataResCause.SPONTANEOUS, None if tag is None else cp56(tag)):
                await self._connection.send(asdu)

    async def _send(self, message: object) -> None:
        for asdu in self._codec.encode(message):
            await self._connection.send(asdu)


def _only(values: Mapping[int, Value], *, counters: bool) -> dict[int, Value]:
    return {ioa: value for ioa, value in values.items() if isinstance(value, iec101.BinaryCounterData) == counters}
