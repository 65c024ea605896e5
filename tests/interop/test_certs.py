"""What `certs/make-test-ca` makes, between the bridge and mosquitto."""

import stat
import subprocess
import time
from pathlib import Path

import pytest

from peers.battery import ON_MQTT, POWER, ROWS, SOURCE_VALUES

SCRIPT = Path(__file__).parents[2] / "certs/make-test-ca"


def make(folder, *hosts):
    return subprocess.run([SCRIPT, folder, *hosts], capture_output=True, text=True, check=False)


def serve_with(rig, broker, folder):
    broker.stop()
    for name in ("server.pem", "server.key"):
        (rig.folder / f"neso-{name}").write_bytes((folder / name).read_bytes())
    broker.start()


def start(rig, host, *certified_hosts):
    folder = rig.folder / "made here"
    assert make(folder, *certified_hosts).returncode == 0
    rig.add_outstation(SOURCE_VALUES)
    broker = rig.add_mqtt(host=host, ca_file=str(folder / "ca.pem"))
    serve_with(rig, broker, folder)
    return broker, rig.start(ROWS)


@pytest.mark.parametrize(
    ("host", "certified"), [("localhost", []), ("127.0.0.1", []), ("localhost", ["::1", "bench.test", "localhost"])]
)
def test_the_bridge_delivers_to_a_broker_with_the_certificate(rig, host, certified):
    broker, _ = start(rig, host, *certified)

    broker.wait_for_sample(POWER, ON_MQTT[POWER])


def test_the_certificate_is_for_the_given_hosts_only(rig):
    broker, bridge = start(rig, "localhost", "bench.test")

    bridge.wait_for_line("cannot connect", "certificate", "bench.test")
    assert not broker.samples


def test_a_reload_with_both_cas_keeps_the_session_and_trusts_the_next_server(rig):
    broker, bridge = start(rig, "127.0.0.1")
    broker.wait_for_sample(POWER)
    successor = rig.folder / "successor"
    assert make(successor).returncode == 0
    with Path(rig.uplinks["neso"]["ca_file"]).open("a") as trusted:
        trusted.write((successor / "ca.pem").read_text())

    assert bridge.reload()["succeeded"]

    broker.wait_for_samples(POWER, 2, time.time())
    assert len(broker.tap.recordings) == 1
    serve_with(rig, broker, successor)
    broker.wait_for_sample(POWER, since=time.time())


def test_only_a_private_server_key_is_kept_and_nothing_is_overwritten(tmp_path):
    assert make(tmp_path).returncode == 0
    made = {file.name: file.read_text() for file in tmp_path.iterdir()}
    assert [name for name, text in made.items() if "PRIVATE KEY" in text] == ["server.key"]
    assert stat.S_IMODE((tmp_path / "server.key").stat().st_mode) == 0o600

    again = make(tmp_path)

    assert (again.returncode, "ca.pem exists" in again.stderr) == (1, True)
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == made


@pytest.mark.parametrize("host", ["localhost:8883", "a,b", "", "127.0.0.999"])
def test_a_bad_host_is_named_and_nothing_is_written(tmp_path, host):
    result = make(tmp_path / "new", host)

    assert result.returncode != 0
    assert host in result.stderr
    assert not (tmp_path / "new").exists()
