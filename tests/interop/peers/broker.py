"""mosquitto, set up as NESO's broker, with a subscriber that collects all that is published."""

import getpass
import secrets
import signal
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion

from peers import certificates, payloads
from peers.ports import LOOPBACK, ReservedPort
from peers.process import Process
from peers.receiver import Receiver, Sample
from peers.site import CLIENT_ID
from peers.tap import Tap
from peers.waiting import wait_for

AUTHORITY = "Test CA"
NESO_SUITES = (
    "ECDHE-RSA-AES128-GCM-SHA256:ECDHE-RSA-AES256-GCM-SHA384:DHE-RSA-AES128-GCM-SHA256:DHE-RSA-AES256-GCM-SHA384"
)
# mosquitto's own tls_version is only a minimum.
OPENSSL_CONF = """\
openssl_conf = init
[init]
ssl_conf = ssl
[ssl]
system_default = limits
[limits]
MaxProtocol = TLSv1.2
"""


@dataclass(frozen=True)
class Message:
    topic: str
    payload: bytes
    samples: list[Sample]


class Broker(Receiver):
    """The bridge comes in through `tap`, which opens only once the subscriber is there, so nothing is missed."""

    process: Process

    def __init__(self, folder: Path, name: str, certified_host: str | None = None) -> None:
        super().__init__()
        self.messages: list[Message] = []
        self.password = secrets.token_hex(28)
        self.password_file = folder / f"{name}-secret"
        self.ca_file = folder / f"{name}-ca.pem"
        self._prefix = folder / name
        self._tls_port = ReservedPort()
        self._subscriber_port = ReservedPort()
        self.tap = Tap(self._tls_port)
        self._subscriber: Client | None = None
        self._undecodable: list[str] = []

        self.password_file.write_text(f"{self.password}\n")
        certificates.write_authority(self.ca_file, AUTHORITY)
        certificates.write_server(self._file("server.pem"), self._file("server.key"), AUTHORITY, certified_host)
        subprocess.run(["mosquitto_passwd", "-c", "-b", self._file("users"), CLIENT_ID, self.password], check=True)
        self._file("acl").write_text("pattern write #\n")
        self._file("openssl.cnf").write_text(OPENSSL_CONF)
        self._file("mosquitto.conf").write_text(self._configuration())

    def settings(self) -> dict[str, object]:
        """The keys of `[uplink.NAME]` that lead here."""
        return {
            "host": LOOPBACK,
            "port": self.tap.port.number,
            "password_file": self.password_file.name,
            "ca_file": self.ca_file.name,
        }

    def add_user(self, client_id: str) -> None:
        """It has the same password, and counts from the next start."""
        subprocess.run(["mosquitto_passwd", "-b", self._file("users"), client_id, self.password], check=True)

    def start(self) -> None:
        self.process = Process(
            ["mosquitto", "-c", self._file("mosquitto.conf")],
            self._file("mosquitto.log"),
            {"OPENSSL_CONF": str(self._file("openssl.cnf"))},
        )
        self._subscriber = subscriber = Client(CallbackAPIVersion.VERSION2, client_id="subscriber")
        self.process.wait_for_line("mosquitto version", "running")
        subscribed: list[bool] = []
        subscriber.on_subscribe = lambda *_: subscribed.append(True)
        subscriber.on_message = lambda _client, _data, message: self._collect(message)
        subscriber.connect(LOOPBACK, self._subscriber_port.number)
        subscriber.subscribe("#")
        subscriber.loop_start()
        wait_for(lambda: subscribed, "the subscription")
        self.tap.open()

    def authorise(self, *, publishing: bool) -> None:
        """Takes effect on the connections that are open."""
        self._file("acl").write_text(f"pattern {'write' if publishing else 'read'} #\n")
        self.process.child.send_signal(signal.SIGHUP)

    def stop(self) -> None:
        if self._subscriber:
            self.process.stop()
            self.tap.shut()
            self._subscriber.disconnect()
            self._subscriber.loop_stop()
            self._subscriber = None

    def close(self) -> None:
        """Fails if any message could not be decoded."""
        self.stop()
        for each in (self.tap, self._tls_port, self._subscriber_port):
            each.close()
        if self._undecodable:
            raise ValueError(f"{len(self._undecodable)} messages were undecodable, first {self._undecodable[0]}")

    def _collect(self, message: MQTTMessage) -> None:
        payload = bytes(message.payload)
        try:
            samples = payloads.decode(message.topic, payload, time.time())
        except Exception as error:
            self._undecodable.append(f"{message.topic} {payload[:200]!r}: {error!r}")
            return
        self.messages.append(Message(message.topic, payload, samples))
        self.samples.extend(samples)

    def _file(self, name: str) -> Path:
        return Path(f"{self._prefix}-{name}")

    def _configuration(self) -> str:
        return f"""\
user {getpass.getuser()}
per_listener_settings true
set_tcp_nodelay true
log_dest stderr
log_type all

listener {self._tls_port.number} {LOOPBACK}
certfile {self._file("server.pem")}
keyfile {self._file("server.key")}
tls_version tlsv1.2
ciphers {NESO_SUITES}
allow_anonymous false
password_file {self._file("users")}
acl_file {self._file("acl")}

listener {self._subscriber_port.number} {LOOPBACK}
allow_anonymous true
"""
