"""c104's IEC 104 server as a program: changes on standard input, and what it receives on standard error.

c104 is under the GPL, so only programs of their own import it.
"""

import json
import sys
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from typing import Any

import c104

DOUBLE_STATES = (c104.Double.INTERMEDIATE, c104.Double.OFF, c104.Double.ON, c104.Double.INDETERMINATE)
# By the names of a type without and with a time tag.
INFORMATION: dict[tuple[str, ...], Callable[[Any, datetime | None], c104.Information]] = {
    ("M_SP_NA_1", "M_SP_TB_1"): lambda value, at: c104.SingleInfo(bool(value), recorded_at=at),
    ("M_DP_NA_1", "M_DP_TB_1"): lambda value, at: c104.DoubleInfo(DOUBLE_STATES[value], recorded_at=at),
    ("M_ME_NB_1", "M_ME_TE_1"): lambda value, at: c104.ScaledInfo(c104.Int16(value), recorded_at=at),
    ("M_ME_NC_1", "M_ME_TF_1"): lambda value, at: c104.ShortInfo(value, recorded_at=at),
    ("M_IT_NA_1", "M_IT_TB_1"): lambda value, at: c104.BinaryCounterInfo(
        value, c104.UInt5(0), c104.BinaryCounterQuality(), at
    ),
}


def assign(point: c104.Point, value: float, clock_ahead: timedelta) -> None:
    [(names, make)] = [(names, make) for names, make in INFORMATION.items() if point.type.name in names]
    point.info = make(value, datetime.now(UTC) + clock_ahead if point.type.name == names[1] else None)


def on_frame(server: c104.Server, data: bytes) -> None:
    sys.stderr.write(f"received {data.hex()}\n")


def main(
    host: str, port: int, common_address: int, values: dict[str, tuple[str, float]], clock_ahead: timedelta
) -> None:
    server = c104.Server(ip=host, port=port)
    server.on_receive_raw(callable=on_frame)
    station = server.add_station(common_address=common_address)
    if station is None:
        sys.exit(f"c104 refuses the common address {common_address}")
    points = {}
    for ioa, (type_name, value) in values.items():
        point = station.add_point(io_address=int(ioa), type=getattr(c104.Type, type_name))
        if point is None:
            sys.exit(f"c104 refuses the point {ioa}")
        assign(point, value, clock_ahead)
        points[int(ioa)] = point
    server.start()
    for line in sys.stdin:
        changed, value = json.loads(line)
        assign(points[changed], value, clock_ahead)
        if not points[changed].type.name.startswith("M_IT"):
            points[changed].transmit(cause=c104.Cot.SPONTANEOUS)
    server.stop()


if __name__ == "__main__":
    main(
        sys.argv[1], int(sys.argv[2]), int(sys.argv[3]), json.loads(sys.argv[4]), timedelta(seconds=float(sys.argv[5]))
    )
