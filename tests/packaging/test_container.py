"""The image, with the mounts and variables that Compose and Kubernetes give it."""

import json
import os
import shutil
import socket
from pathlib import Path

import pytest

from image import Container, Image
from name_server import NameServer
from peers.battery import ON_MQTT, POWER, ROWS, SOURCE_VALUES
from peers.ports import LOOPBACK
from peers.web import Web
from shipped import COMPOSE, KUBERNETES, PROJECT, documents, output

USER = 65532
HOST = "broker.opmeter.test"


@pytest.fixture
def image(tmp_path):
    return Image(tmp_path / "image")


def start(rig, image, files=None, environment=None):
    """Runs the rig's site in the image. `files` are further texts to mount, by path."""
    adapter = Path(rig.outstations["north"]["serial"]).resolve()
    os.chown(adapter, USER, -1)
    rig.outstations["north"]["serial"] = "/dev/ttyUSB0"
    rig.write_site(ROWS)
    rig.folder.chmod(0o755)
    # A new volume starts as a copy of the image's folder.
    volume = rig.folder / "volume"
    output("cp", "--archive", image.root / "var/lib/opmeter", volume)
    mounts = {"/etc/opmeter": rig.folder, "/var/lib/opmeter": volume, "/dev/ttyUSB0": adapter}
    for inside, text in (files or {}).items():
        mounts[inside] = rig.folder / f"mounted-{Path(inside).name}"
        mounts[inside].write_text(text)
    container = Container(image, rig.folder / "bridge.log", mounts, environment or {})
    rig.callback(container.stop)
    container.wait_for_line("started")
    return container


def test_the_image_is_under_15_mb_and_holds_one_program(image):
    files = [path for path in image.root.rglob("*") if path.is_file()]
    assert sum(path.stat().st_size for path in files) < 15_000_000
    assert [path for path in files if os.access(path, os.X_OK)] == [image.root / "usr/bin/opmeter"]


def test_the_demo_passes(image):
    assert "PASSED" in image.buildah("run", "--isolation=chroot", image.container, "opmeter", "demo", "--duration=3s")


def test_as_compose_runs_it_the_bridge_delivers_is_healthy_and_stops_cleanly(rig, image):
    service = documents(COMPOSE)[0]["services"]["opmeter"]
    rig.add_outstation(SOURCE_VALUES)
    broker = rig.add_mqtt(password_file="not-there")
    secret = {f"/run/secrets/{name}": broker.password for name in service["secrets"]}
    environment = service["environment"] | {"OPMETER__HTTP__LISTEN": str(rig.reserve_port())}
    container = start(rig, image, secret, environment)
    for address, value in ON_MQTT.items():
        broker.wait_for_sample(address, value)

    status = Path(f"/proc/{container.pid}/status").read_text()
    assert f"NSpid:\t{container.pid}\t1\n" in status
    assert f"Uid:\t{USER}\t{USER}\t" in status
    assert os.statvfs(f"/proc/{container.pid}/root").f_flag & os.ST_RDONLY

    form, *health_check = image.config["Healthcheck"]["Test"]
    assert form == "CMD"
    container.execute(*health_check)
    assert json.loads(container.execute("opmeter", "status", "--json"))["store"]["problem"] is None

    assert container.terminate() == 0
    assert "Received DISCONNECT" in broker.process.wait_for_line("DISCONNECT")
    assert [path.name for path in (rig.folder / "volume").glob("opmeter.db*")] == ["opmeter.db"]


def test_the_health_check_fails_with_no_bridge(image):
    with pytest.raises(ChildProcessError, match=r"gave 1:\n.*/var/lib/opmeter"):
        image.buildah("run", "--isolation=chroot", image.container, *image.config["Healthcheck"]["Test"][1:])


def test_as_kubernetes_runs_it_each_probe_passes(rig, image):
    [spec] = documents(KUBERNETES)[0]["spec"]["template"]["spec"]["containers"]
    rig.add_outstation(SOURCE_VALUES)
    rig.add_mqtt()
    web = Web(rig)
    environment = {each["name"]: each["value"] for each in spec["env"]}
    assert environment["OPMETER__HTTP__LISTEN"] == f"0.0.0.0:{spec['ports'][0]['containerPort']}"
    container = start(rig, image, environment=environment | {"OPMETER__HTTP__LISTEN": str(web.port)})
    container.wait_for(web.port.is_listening, "HTTP")
    web.wait_until_ready()
    for probe in ("startupProbe", "livenessProbe", "readinessProbe"):
        assert web.get(spec[probe]["httpGet"]["path"]) == (200, "ok\n")


@pytest.mark.parametrize("source", ["hosts", "dns"])
def test_the_static_binary_finds_the_broker_by_name(rig, image, source):
    rig.add_outstation(SOURCE_VALUES)
    broker = rig.add_mqtt(host=HOST, certified_host=HOST)
    if source == "dns":
        rig.enter_context(NameServer(HOST))
        start(rig, image, {"/etc/resolv.conf": f"nameserver {LOOPBACK}\n"})
    else:
        start(rig, image, {"/etc/hosts": f"{LOOPBACK} {HOST}\n"})
    broker.wait_for_sample(POWER, ON_MQTT[POWER])


def test_a_dead_first_name_server_only_delays_the_connection(rig, image):
    """The resolver gives it 5 s before it asks the second."""
    rig.add_outstation(SOURCE_VALUES)
    broker = rig.add_mqtt(host=HOST, certified_host=HOST)
    dead = rig.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
    dead.bind(("127.0.0.2", 53))
    rig.enter_context(NameServer(HOST, "127.0.0.3"))
    container = start(rig, image, {"/etc/resolv.conf": "nameserver 127.0.0.2\nnameserver 127.0.0.3\n"})
    broker.wait_for_sample(POWER, ON_MQTT[POWER])
    assert b"broker" in dead.recv(512, socket.MSG_DONTWAIT)
    assert "name lookup" not in container.log()


def test_with_no_ca_file_a_private_ca_is_refused(rig, image):
    rig.add_outstation(SOURCE_VALUES)
    broker = rig.add_mqtt(ca_file=None)
    start(rig, image).wait_for_line("certificate", "ca_file holds the server's CA")
    assert not broker.samples


def test_a_mounted_ca_bundle_is_trusted(rig, image):
    rig.add_outstation(SOURCE_VALUES)
    broker = rig.add_mqtt(ca_file=None)
    start(rig, image, {"/etc/ssl/certs/ca-certificates.crt": broker.ca_file.read_text()})
    broker.wait_for_sample(POWER, ON_MQTT[POWER])


def test_a_reload_reads_the_system_s_roots_again(rig, image):
    rig.add_outstation(SOURCE_VALUES)
    broker = rig.add_mqtt(ca_file=None)
    container = start(rig, image, {"/etc/ssl/certs/ca-certificates.crt": ""})
    container.wait_for_line("certificate", "ca_file holds the server's CA")
    (rig.folder / "mounted-ca-certificates.crt").write_text(broker.ca_file.read_text())
    assert "Reloaded" in container.execute("opmeter", "reload")
    broker.wait_for_sample(POWER, ON_MQTT[POWER])


def test_public_roots_are_inside_the_binary(image):
    """No public server can be reached from here, so this is as far as the check goes."""
    binary = (image.root / "usr/bin/opmeter").read_bytes()
    for root in (b"ISRG Root X1", b"DigiCert Global Root G2", b"Amazon Root CA 1"):
        assert root in binary


def test_the_build_context_has_what_cargo_needs_and_no_password(image, tmp_path):
    source, context = tmp_path / "source", tmp_path / "context"
    shutil.copytree(PROJECT, source, ignore=shutil.ignore_patterns("target", ".git", ".*_cache"))
    output(os.environ["OPMETER_BIN"], "init", source / "deploy/compose/site")
    (source / "Dockerfile").write_text("FROM scratch\nCOPY . .\n")
    image.buildah("bud", "--isolation=chroot", f"--output={context}", source)
    assert not list(context.rglob("mqtt-password"))
    output(context / "deploy/container/lay-out", os.environ["OPMETER_BIN"], tmp_path / "laid-out")
    # Cargo reads every member and target that the manifest names, even those that it does not build.
    output("cargo", "metadata", "--no-deps", "--offline", "--format-version=1", f"--manifest-path={context}/Cargo.toml")
    for path in ("Cargo.lock", "build.rs", "askama.toml", "proto", "src/main.rs", "deploy/build-static"):
        assert (context / path).exists()
