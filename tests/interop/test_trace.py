"""`trace` on a running bridge, and Wireshark's reading of its pcap."""

import json
import os
import re
import shlex
import signal
import subprocess
from xml.etree import ElementTree

import pytest

from peers.bridge import opmeter
from peers.outstation import COMMON_ADDRESS, LINK_ADDRESS
from peers.outstation104 import Point104
from peers.process import Process
from peers.site import Analogue
from peers.tshark import Capture
from peers.values import scaled

IOA = 601
ROWS = [Analogue(1000, "ACTIVE POWER", f"north:{IOA}", scale=1)]


def start(rig):
    """A bridge past its link's first seconds, in which a change might be a backlog and bring an interrogation (F5)."""
    client = rig.add_iec104()
    bridge = rig.start(ROWS)
    client.wait_for_samples(1000, 5)
    return bridge


def trace(rig, *arguments):
    command = [os.environ["OPMETER_BIN"], "trace", "north", "--config", rig.config_file, *arguments]
    tracing = Process(command, rig.folder / "trace.log")
    rig.callback(tracing.stop)
    tracing.wait_for_line("# north on")
    return tracing


def read_whole(*arguments):
    """tshark fails on a file that is cut short."""
    checks = ["-o", "tcp.check_checksum:TRUE", "-o", "ip.check_checksum:TRUE"]
    done = subprocess.run(["tshark", "-n", "-T", "pdml", *checks, *arguments], capture_output=True, check=True)
    capture = Capture(ElementTree.fromstring(done.stdout))
    assert capture.complaints() == []
    assert set(capture.numbers("tcp.checksum.status")) == {1}
    return capture


def assert_holds_the_change(capture):
    assert set(capture.numbers("iec60870_asdu.addr")) == {COMMON_ADDRESS}
    # An interrogation, whose own IOA is 0, may follow the change.
    assert set(capture.numbers("iec60870_asdu.ioa")) - {0} == {IOA}
    assert capture.numbers("iec60870_asdu.scalval")[-1] == -123


@pytest.mark.parametrize("profile", ["ofto", "eskom"])
def test_tshark_reads_an_iec101_trace_with_the_printed_options_and_decode_reads_its_text(rig, profile):
    outstation = rig.add_outstation({IOA: scaled(21)}, profile=profile)
    start(rig)
    tracing = trace(rig, "--pcap", rig.folder / "north's line.pcap")
    outstation.set({IOA: scaled(-123)})
    tracing.wait_for_line(f"IOA {IOA} = -123")
    assert tracing.stop(signal.SIGINT) == 0

    advice, text = tracing.log_file.read_text().split("\n", 1)
    capture = read_whole(*shlex.split(advice.partition("wireshark")[2]))
    assert set(capture.numbers("iec60870_101.linkaddr")) == {LINK_ADDRESS}
    assert_holds_the_change(capture)
    again = opmeter("decode", stdin=text)
    assert again.returncode == 0
    assert f"IOA {IOA} = -123" in again.stdout


def test_tshark_reads_an_iec104_trace_with_no_options(rig):
    outstation = rig.add_outstation104({IOA: Point104("M_ME_NB_1", 21)})
    start(rig)
    tracing = trace(rig, "--pcap", rig.folder / "north.pcap")
    outstation.set({IOA: -123})
    tracing.wait_for_line(f"IOA {IOA} = -123")
    assert tracing.stop(signal.SIGINT) == 0
    assert_holds_the_change(read_whole("-r", rig.folder / "north.pcap"))


def test_a_trace_ends_at_its_count_and_can_hide_idle_polls(rig):
    outstation = rig.add_outstation({IOA: scaled(21)})
    bridge = start(rig)
    quiet = trace(rig, "--hide-idle")
    counted = opmeter("trace", "north", "--config", bridge.config, "--json", "--count", "12")
    frames = [json.loads(line) for line in counted.stdout.splitlines()]
    assert (counted.returncode, len(frames), {frame["direction"] for frame in frames}) == (0, 12, {"M", "S"})

    outstation.set({IOA: scaled(-123)})
    quiet.wait_for_line(f"IOA {IOA} = -123")
    assert not re.search(r"request class \d.*\n.*no data", quiet.log())
    assert 'did you mean "north"' in opmeter("trace", "nort", "--config", bridge.config).stderr


@pytest.mark.parametrize("change", [{"baud": 19200}, {"link_address": 9}, None], ids=str)
def test_a_reload_or_a_stop_ends_the_trace_plainly(rig, change):
    rig.add_outstation({IOA: scaled(21)})
    bridge = start(rig)
    tracing = trace(rig)
    if change:
        rig.outstations["north"] |= change
        rig.write_site(ROWS)
        bridge.reload()
    else:
        bridge.stop()
    assert tracing.wait_for_exit() == 1
    assert ("a reload has changed" if change else "the bridge has stopped") in tracing.log()
