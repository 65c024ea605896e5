"""A gateway made of c104's server, that follows NESO's rules but for one named fault.

c104 is under the GPL, so only programs of their own import it.
"""

import sys
import threading
import time
from datetime import UTC, datetime, timedelta

import c104

BREAKER, CASDU = 1700, 5
STARTDT_CON = bytes.fromhex("68040b000000")


def add_point(station: c104.Station, address: int, kind: c104.Type) -> c104.Point:
    return station.add_point(io_address=address, type=kind) or sys.exit(f"c104 refuses the point {address}")


def main(fault: str, host: str, port: int, analogues: int) -> None:
    started = threading.Event()

    def on_frame(server: c104.Server, data: bytes) -> None:
        if data == STARTDT_CON:
            started.set()

    # A c104 point has one type, so the tagged twins of the interrogated points live in a server that never starts.
    server, spare = c104.Server(ip=host, port=port), c104.Server(ip=host, port=port)
    server.on_send_raw(callable=on_frame)
    station, twin = server.add_station(common_address=CASDU), spare.add_station(common_address=CASDU)
    if station is None or twin is None:
        sys.exit("c104 refuses the common address")
    count = c104.Int16(20_500 if fault == "out of range" else 700)
    interrogated = c104.Type.M_ME_TE_1 if fault == "time tags in the interrogation" else c104.Type.M_ME_NB_1
    add_point(station, BREAKER, c104.Type.M_SP_NA_1)
    addresses = range(1000, 1000 + analogues)
    answers = [add_point(station, address, interrogated) for address in addresses]
    tagged = [add_point(twin, address, c104.Type.M_ME_TE_1) for address in addresses]
    server.start()

    is_online = False
    while True:
        if started.wait(2 if fault == "slow rate" else 1):
            started.clear()
            for point in answers:
                point.value = count
            is_online = True
            # c104 tells of the confirmation just before it counts the connection as active.
            while not server.has_active_connections:
                time.sleep(0.01)
            if fault != "no end of initialisation":
                station.signal_initialized(cause=c104.Coi.LOCAL_POWER_ON)
        is_online = is_online and server.has_active_connections and not started.is_set()
        if is_online:
            stamp = datetime.now(UTC) - timedelta(seconds=90 if fault == "old timestamps" else 0)
            for point in tagged:
                point.info = c104.ScaledInfo(count, recorded_at=stamp)
            server.transmit_batch(c104.Batch(cause=c104.Cot.SPONTANEOUS, points=tagged))


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], int(sys.argv[3]), int(sys.argv[4]))
