"""The Debian package and its unit, installed by dpkg into an empty root."""

import gzip
import os
import re
import shutil
import signal
import stat

import pytest

from peers.battery import POWER, ROWS, SOURCE_VALUES
from peers.process import Process
from peers.web import Web
from shipped import DEPLOY, output

UNIT = "usr/lib/systemd/system/opmeter.service"
CONFIG = ("--config", "/etc/opmeter/opmeter.toml")


class Host:
    """It seems to run systemd, but its `systemctl` only records each call, and says yes."""

    def __init__(self, folder):
        self.folder, self.root, self._calls = folder, folder / "root", folder / "calls"
        for path in ("run/systemd/system", "var/lib/dpkg", "dev"):
            (self.root / path).mkdir(parents=True)
        (self.root / "tmp").mkdir()
        (self.root / "tmp").chmod(0o1777)
        (folder / "systemctl").write_text(f'#!/bin/sh\necho "$1" >>{self._calls}\n')
        (folder / "systemctl").chmod(0o755)

    def dpkg(self, *arguments):
        """Gives what dpkg said, and what systemd was asked to do."""
        self._calls.write_text("")
        options = [f"--root={self.root}", f"--log={self.folder}/dpkg.log", "--force-script-chrootless,depends"]
        said = output("dpkg", *options, *arguments, environment={"PATH": f"{self.folder}:{os.environ['PATH']}"})
        return said, set(self._calls.read_text().split()) - {"daemon-reload", "is-active"}

    def install(self, revision):
        built = output(DEPLOY / "debian/build", self.folder, environment={"OPMETER_REVISION": revision})
        return self.dpkg("--install", built.splitlines()[-1])

    def opmeter(self, *arguments, user="opmeter"):
        return ["chroot", f"--userspec={user}", self.root, "/usr/bin/opmeter", *arguments]

    def user_ids(self):
        [entry] = re.findall(r"^opmeter:x:(\d+):(\d+):", (self.root / "etc/passwd").read_text(), re.MULTILINE)
        return tuple(map(int, entry))


@pytest.fixture
def host(tmp_path):
    host = Host(tmp_path)
    _, actions = host.install("1")
    assert not actions
    return host


def test_it_installs_stopped_and_its_binary_runs_the_demo(host):
    assert not (host.root / "etc/systemd").exists()
    state = (host.root / "var/lib/opmeter").stat()
    assert ((state.st_uid, state.st_gid), stat.S_IMODE(state.st_mode)) == (host.user_ids(), 0o700)
    assert "PASSED" in output(*host.opmeter("demo", "--duration=3s"))


def test_it_holds_man_pages_completions_and_licences(host):
    share = host.root / "usr/share"
    for page in ("opmeter", "opmeter-run", "opmeter-override-set"):
        assert f".TH {page.upper()} 1" in gzip.decompress((share / f"man/man1/{page}.1.gz").read_bytes()).decode()
    assert "_opmeter" in output("bash", "-c", f". {share}/bash-completion/completions/opmeter && complete -p opmeter")
    assert (share / "zsh/vendor-completions/_opmeter").read_text().startswith("#compdef opmeter")
    assert "complete -c opmeter" in (share / "fish/vendor_completions.d/opmeter.fish").read_text()
    assert "rustls" in (share / "doc/opmeter/THIRD-PARTY-LICENSES").read_text()


def test_each_link_in_its_manual_leads_to_a_file_that_it_holds(host):
    pages = (host.root / "usr/share/doc/opmeter").rglob("*.md")
    links = [page.parent / link for page in pages for link in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text())]
    assert links
    assert [link for link in links if not link.exists()] == []


def test_an_upgrade_keeps_the_site_the_state_and_the_connection(host, rig):
    rig.add_outstation(SOURCE_VALUES, over_tcp=True)
    broker = rig.add_mqtt()
    rig.write_site(ROWS)
    site = host.root / "etc/opmeter"
    for file in (rig.config_file, rig.points_file, broker.ca_file, broker.password_file):
        shutil.copy(file, site)
    before = {file.name: file.read_bytes() for file in site.iterdir() if file.is_file()}
    _, *arguments = re.findall(r"^ExecStart=(.*)", (host.root / UNIT).read_text(), re.MULTILINE)[0].split()
    bridge = Process(host.opmeter(*arguments), rig.folder / "bridge.log")
    rig.callback(bridge.stop)
    broker.wait_for_sample(POWER)

    said, actions = host.install("2")
    assert not actions
    assert "systemctl restart opmeter" in said
    assert {name: (site / name).read_bytes() for name in before} == before
    output(*host.opmeter("health", "--ready", *CONFIG, user="0"))
    assert broker.process.log().count("Sending CONNACK to rtu") == 1

    assert bridge.stop() == 0
    database = host.root / "var/lib/opmeter/opmeter.db"
    saved = database.read_bytes()
    host.install("3")
    assert host.dpkg("--purge", "opmeter")[1] == {"stop"}
    assert not (host.root / "usr/bin/opmeter").exists()
    assert (database.read_bytes(), (site / "opmeter.toml").read_bytes()) == (saved, before["opmeter.toml"])


def test_the_unit_s_reload_fails_when_the_bridge_refuses_the_site(host, rig):
    rig.add_outstation(SOURCE_VALUES, over_tcp=True)
    rig.add_iec104()
    rig.write_site(ROWS)
    for file in (rig.config_file, rig.points_file):
        shutil.copy(file, host.root / "etc/opmeter")
    unit = (host.root / UNIT).read_text()
    start, reload = (
        re.findall(rf"^Exec{key}=/usr/bin/opmeter (.*)", unit, re.MULTILINE) for key in ("Start", "Reload")
    )
    bridge = Process(host.opmeter(*start[0].split()), rig.folder / "bridge.log")
    rig.callback(bridge.stop)
    bridge.wait_for_line("started")

    assert "Reloaded" in output(*host.opmeter(*reload[0].split()))
    (host.root / "etc/opmeter/points.csv").write_text("not a list\n")
    with pytest.raises(ChildProcessError, match="Refused"):
        output(*host.opmeter(*reload[0].split()))


def test_init_makes_a_site_that_the_service_s_user_can_read(host):
    output(*host.opmeter("init", "/etc/opmeter", user="0"))
    os.chown(host.root / "etc/opmeter/mqtt-password", *host.user_ids())
    assert "The site passes" in output(*host.opmeter("check", "--quiet", *CONFIG))


def test_systemd_accepts_the_unit_and_rates_it_well(host):
    shutil.copytree("/lib/systemd/system", host.root / "lib/systemd/system", symlinks=True)
    # An unknown key is only a warning, so it must say nothing at all.
    assert output("systemd-analyze", "verify", f"--root={host.root}", "opmeter.service") == ""
    output("systemd-analyze", "security", "--offline=yes", "--threshold=20", host.root / UNIT)


def system_calls(group):
    names = [line.strip() for line in output("systemd-analyze", "syscall-filter", group).splitlines()[1:]]
    names = [name for name in names if name and not name.startswith("#")]
    return {call for name in names for call in (system_calls(name) if name.startswith("@") else [name])}


def test_the_unit_allows_each_system_call_and_address_family_that_the_bridge_uses(rig):
    rig.add_outstation(SOURCE_VALUES)
    broker, _ = rig.add_mqtt(host="localhost"), rig.add_iec104()
    web = Web(rig)
    web.write_site(ROWS)
    trace = rig.folder / "trace"
    command = ["strace", "-f", "-o", trace, os.environ["OPMETER_BIN"], "run", "--config", rig.config_file]
    bridge = Process(command, rig.folder / "bridge.log")
    rig.callback(bridge.stop)
    broker.wait_for_sample(POWER)
    assert web.get("/metrics")[0] == 200
    output(os.environ["OPMETER_BIN"], "health", "--config", rig.config_file)
    pid = int(output("pgrep", "--parent", str(bridge.child.pid)))
    os.kill(pid, signal.SIGHUP)
    bridge.wait_for_line("reloaded")
    os.kill(pid, signal.SIGTERM)
    assert bridge.wait_for_exit() == 0

    unit, calls = (DEPLOY / "systemd/opmeter.service").read_text(), trace.read_text()
    allowed, denied, excepted = re.findall(r"^SystemCallFilter=~?(.*)", unit, re.MULTILINE)
    permitted = system_calls(allowed).difference(*map(system_calls, denied.split())).union(excepted.split())
    used = set(re.findall(r"^\d+ +(\w+)\(", calls, re.MULTILINE))
    assert {"connect", "ioctl", "fsync"} <= used
    # SQLite calls fchown only as root, which the service is not.
    assert used - permitted <= {"fchown"}
    assert [family for family in set(re.findall(r"socket\((\w+)", calls)) if family not in unit] == []
    assert "PROT_WRITE|PROT_EXEC" not in calls
