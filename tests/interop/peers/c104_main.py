"""c104's IEC 104 client as a program: commands on standard input, and a line of JSON for each event.

c104 is under the GPL, so only programs of their own import it.
It checks the names and annotations of callbacks' parameters.
"""

import json
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

import c104

FLAGS = {"IV": 0x80, "NT": 0x40, "SB": 0x20, "BL": 0x10, "OV": 0x01}
_output = threading.Lock()


def emit(event: str, **details: object) -> None:
    line = json.dumps({"event": event, "arrived": time.time(), **details})
    with _output:
        print(line, flush=True)


def on_new_point(client: c104.Client, station: c104.Station, io_address: int, point_type: c104.Type) -> None:
    point = station.add_point(io_address=io_address, type=point_type)
    if point:
        point.on_receive(callable=on_value)


def on_value(point: c104.Point, previous_info: c104.Information, message: c104.IncomingMessage) -> c104.ResponseState:
    emit_sample(message)
    return c104.ResponseState.NONE


def on_unexpected(connection: c104.Connection, message: c104.IncomingMessage, cause: c104.Umc) -> None:
    # c104 ties a point to one type, while NESO takes each with a time tag and, when it interrogates, without.
    if cause == c104.Umc.MISMATCHED_TYPE_ID:
        emit_sample(message)
        while message.next():
            emit_sample(message)
    else:
        print(f"unexpected message: {cause}, {message.type}", file=sys.stderr, flush=True)


def emit_sample(message: c104.IncomingMessage) -> None:
    info: Any = message.info
    is_fraction = isinstance(info.value, float | c104.NormalizedFloat)
    emit(
        "sample",
        address=message.io_address,
        value=float(info.value) if is_fraction else int(info.value),
        flags=[name for name, bit in FLAGS.items() if info.quality.value & bit],
        stamp=info.recorded_at and info.recorded_at.timestamp(),
        cause=int(message.cot.value),
        type_id=int(message.type.value),
    )


def on_initialized(client: c104.Client, station: c104.Station, cause: c104.Coi) -> None:
    emit("initialised")


def on_frame(connection: c104.Connection, data: bytes) -> None:
    emit("frame", hex=data.hex())


def on_state(connection: c104.Connection, state: c104.ConnectionState) -> None:
    emit("state", name=state.name)


def main(host: str, port: int, common_address: int) -> None:
    client = c104.Client()
    client.on_new_point(callable=on_new_point)
    client.on_station_initialized(callable=on_initialized)
    # With Init.NONE it often never sends STARTDT.
    connection = client.add_connection(ip=host, port=port, init=c104.Init.MUTED)
    if connection is None:
        sys.exit(f"c104 refuses the address {host}:{port}")
    connection.add_station(common_address=common_address)
    connection.on_receive_raw(callable=on_frame)
    connection.on_unexpected_message(callable=on_unexpected)
    connection.on_state_change(callable=on_state)
    commands: dict[str, Callable[[], bool]] = {
        "start": connection.unmute,
        "interrogate": lambda: connection.interrogation(common_address, wait_for_response=False),
        "group": lambda: connection.interrogation(common_address, qualifier=c104.Qoi.GROUP_1, wait_for_response=False),
        "counters": lambda: connection.counter_interrogation(common_address, wait_for_response=False),
        "clock": lambda: connection.clock_sync(common_address, wait_for_response=False),
        "test": lambda: connection.test(common_address, with_time=True, wait_for_response=False),
    }
    client.start()
    for line in sys.stdin:
        if not commands[line.strip()]():
            print(f"c104 did not send: {line.strip()}", file=sys.stderr, flush=True)
    client.stop()


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]))
