"""A gateway made of the paho client, that follows NESO's rules but for one named fault."""

import json
import sys
import threading
import time

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

BREAKER = 1700
CLIENT_ID = "rtu5"
INTEGRITY = {"c": 1}

Measurement = dict[str, float]


def main(fault: str, host: str, port: int, ca_file: str, password: str, analogues: int) -> None:
    fresh = threading.Event()
    client = Client(CallbackAPIVersion.VERSION2, CLIENT_ID, clean_session=True)
    client.username_pw_set(CLIENT_ID, password)
    client.tls_set(ca_file)
    client.reconnect_delay_set(1, 1)
    client.on_connect = lambda *_: fresh.set()
    client.connect_async(host, port, keepalive=10)
    client.loop_start()

    def publish(values: list[Measurement]) -> None:
        size = 101 if fault == "over 100 values" else 100
        for start in range(0, len(values), size):
            payload = json.dumps({"m": values[start : start + size]}, separators=(",", ":"))
            client.publish(f"measurements/v1/{CLIENT_ID}/json", payload, qos=0 if fault == "QoS 0" else 1)

    backlog: list[list[Measurement]] = []
    is_online = False
    while True:
        stamp = int(time.time() * 1000) - (90_000 if fault == "old timestamps" else 0)
        power = 150.5 if fault == "out of range" else 5.25
        values: list[Measurement] = [{"a": 1000 + index, "t": stamp, "v": power} for index in range(analogues)]
        if fault == "silent":
            pass
        elif fresh.is_set():
            fresh.clear()
            is_online = True
            cause = {} if fault == "no Integrity" else INTEGRITY
            values.append({"a": BREAKER, "t": stamp, "v": 1})
            publish([value | cause for value in values])
            while backlog:
                publish(backlog.pop(0))
        elif is_online and client.is_connected():
            publish(values)
        elif is_online and fault == "replayed backlog":
            backlog.append(values)
        time.sleep(2 if fault == "slow rate" else 1)


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], int(sys.argv[3]), sys.argv[4], sys.argv[5], int(sys.argv[6]))
