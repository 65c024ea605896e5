"""`opmeter rehearse` against the bridge, and against gateways made of paho and c104, run side by side."""

import contextlib
import json
import os
import re
import shlex
import signal
import sys
from pathlib import Path

from peers.battery import ON_MQTT, ROWS, SOURCE_VALUES
from peers.browser import Browser
from peers.ports import LOOPBACK
from peers.process import Process
from peers.site import Analogue, Binary, write_points

PEERS = Path(__file__).with_name("peers")
PASSWORD = "correct-horse-" * 4
# The drop comes half way, by when a slow rate has shown and ten seconds of packing have been counted.
DURATION = 26
STABILITY = {"S1", "S2", "S3"}


class Rehearsal(Process):
    def __init__(self, rig, name, *arguments, duration=DURATION):
        self.page = rig.folder / f"{name}.html"
        command = [os.environ["OPMETER_BIN"], "rehearse", rig.points_file, "--json", "--html", self.page]
        super().__init__([*command, f"--duration={duration}s", *arguments], rig.folder / f"{name}.log", piped=True)
        rig.callback(self.stop)

    def report(self):
        output, _ = self.child.communicate(timeout=3 * DURATION)
        assert PASSWORD not in output + self.log() + self.page.read_text()
        report = json.loads(output)
        assert self.child.returncode == {"passed": 0, "failed": 1, "interrupted": 130}[report["verdict"]]
        return report


def serve(rig, name, *arguments, duration=DURATION):
    port, ca, password = rig.reserve_port(), rig.folder / f"{name} ca.pem", rig.folder / f"{name}-password"
    password.write_text(PASSWORD + "\n")
    options = ["--mqtt", str(port), "--write-ca", ca, "--password-file", password, *arguments]
    return Rehearsal(rig, name, *options, duration=duration), port, ca


def gateway(rig, kind, fault, *arguments):
    command = [sys.executable, PEERS / f"{kind}_gateway_main.py", fault, LOOPBACK, *map(str, arguments)]
    rig.callback(Process(command, rig.folder / f"{fault} {kind}.log", {"TZ": "UTC"}).stop)


def declare(rig, analogues):
    rows = [Analogue(1000 + index, f"U{index} ACTIVE POWER") for index in range(analogues)]
    write_points(rig.points_file, [*rows, Binary(1700, "<script>alert(1)</script> BREAKER")])


def marked(report, outcome):
    return {check["id"]: check for check in report["checks"] if check["outcome"] == outcome}


def assert_all_passed(report):
    assert marked(report, "failed") == {}
    assert marked(report, "not_exercised").keys() == STABILITY
    assert (report["verdict"], report["disconnects"]) == ("passed", 0)


def test_the_bridge_passes_on_both_protocols_with_the_printed_overrides(rig):
    rig.add_outstation(SOURCE_VALUES)
    listen = rig.reserve_port()
    common = {"points": rig.points_file.name}
    rig.uplinks["neso"] = {"protocol": "mqtt", "host": LOOPBACK, "password_file": "mqtt-password", **common}
    rig.uplinks["neso"]["port"] = rig.reserve_port().number
    rig.uplinks["vpn"] = {"protocol": "iec104", "listen": str(listen), "allow": [f"{LOOPBACK}/32"], **common}
    rig.write_site(ROWS)
    mqtt, _, ca = serve(rig, "mqtt")
    iec104 = Rehearsal(rig, "iec104", "--iec104", str(listen))
    mqtt.wait_for_line("opmeter run")
    printed = re.search(r"OPMETER__.*(?=opmeter run)", mqtt.log_file.read_text(), re.DOTALL)[0]
    rig.launch(environment=dict(word.split("=", 1) for word in shlex.split(printed.replace("\\\n", ""))))

    for report in mqtt.report(), iec104.report():
        assert_all_passed(report)
        assert {point["address"]: round(point["value"], 6) for point in report["points"]} == ON_MQTT
    assert re.findall("BEGIN (.*)-----", ca.read_text()) == ["CERTIFICATE"]
    assert not (rig.folder / "state").exists()


def test_each_fault_of_an_mqtt_gateway_fails_its_own_rule(rig):
    broken = {
        "nothing": set(),
        "slow rate": {"N1"},
        "old timestamps": {"N1", "M7"},
        "over 100 values": {"M6"},
        "out of range": {"M7"},
        "no Integrity": {"M8"},
        "replayed backlog": {"N6"},
        "QoS 0": {"M4"},
    }
    declare(rig, 120)
    rehearsals = {fault: serve(rig, fault) for fault in broken}
    for fault, (rehearsal, port, ca) in rehearsals.items():
        rehearsal.wait_for_line("Listening")
        gateway(rig, "paho", fault, port.number, ca, PASSWORD, 120)
    reports = {fault: rehearsal.report() for fault, (rehearsal, _, _) in rehearsals.items()}

    assert_all_passed(reports["nothing"])
    assert {fault: set(marked(report, "failed")) for fault, report in reports.items()} == broken
    assert len(json.loads(marked(reports["over 100 values"], "failed")["M6"]["message"])["m"]) == 101
    assert '"v":150.5' in marked(reports["out of range"], "failed")["M7"]["message"]
    with contextlib.closing(Browser(rig.folder)) as browser:
        browser.open(rehearsals["out of range"][0].page.as_uri())
        assert browser.text(".verdict") == "FAILED"
        assert "analogue 1000 is 150.5" in browser.text("#M7")
        assert "AG-TEST01 <script>alert(1)</script> BREAKER" in browser.texts("td")
        assert (browser.texts("script"), browser.complaints()) == ([], [])


def test_each_fault_of_an_iec104_gateway_fails_its_own_rule(rig):
    broken = {
        "nothing": set(),
        "slow rate": {"N1"},
        "old timestamps": {"N1"},
        "out of range": {"I5"},
        "no end of initialisation": {"I2"},
        "time tags in the interrogation": {"I3"},
    }
    declare(rig, 4)
    rehearsals = {}
    for fault in broken:
        port = rig.reserve_port()
        gateway(rig, "c104", fault, port.number, 4)
        rehearsals[fault] = Rehearsal(rig, fault, "--iec104", str(port))
    reports = {fault: rehearsal.report() for fault, rehearsal in rehearsals.items()}

    assert_all_passed(reports["nothing"])
    assert {fault: set(marked(report, "failed")) for fault, report in reports.items()} == broken
    # The ASDU starts with its type: 35, a scaled value with CP56Time2a.
    assert marked(reports["time tags in the interrogation"], "failed")["I3"]["message"].startswith("23 ")


def test_a_gateway_that_sends_nothing_or_has_the_wrong_password_fails(rig):
    declare(rig, 1)
    silent, port, ca = serve(rig, "silent", duration=10)
    refused, other_port, other_ca = serve(rig, "refused", "--wait=10s")
    silent.wait_for_line("Listening")
    gateway(rig, "paho", "silent", port.number, ca, PASSWORD, 1)
    refused.wait_for_line("Listening")
    gateway(rig, "paho", "nothing", other_port.number, other_ca, PASSWORD + "x", 1)

    assert set(marked(silent.report(), "failed")) == {"data", "N1", "M8"}
    assert set(marked(refused.report(), "failed")) == {"data", "M3"}


def test_ctrl_c_gives_the_report_so_far_which_is_no_pass(rig):
    declare(rig, 1)
    rehearsal, port, ca = serve(rig, "interrupted")
    rehearsal.wait_for_line("Listening")
    gateway(rig, "paho", "nothing", port.number, ca, PASSWORD, 1)
    rehearsal.wait_for(lambda: re.search("up; values: [1-9]", rehearsal.log()), "progress with values")
    rehearsal.child.send_signal(signal.SIGINT)

    report = rehearsal.report()
    assert report["verdict"] == "interrupted"
    assert {"data", "M3"} <= marked(report, "passed").keys()
