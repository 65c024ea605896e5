"""`scan` against outstations written by others, whose settings it is not told."""

import contextlib
import dataclasses
import json
import os
import subprocess
import tomllib

import pytest
from hat.drivers import iec101

from peers.cable import Cable
from peers.outstation import COMMON_ADDRESS, Outstation, Widths
from peers.outstation104 import Point104
from peers.tap import Tap
from peers.values import double, scaled, short_float

VALUES = {1: double(2), 101: scaled(-1234), 102: scaled(20_000), 103: short_float(49.5)}
POINTS = [(1, "double", 2), (101, "scaled", -1234), (102, "scaled", 20_000), (103, "float", 49.5)]
# Reset of the link, user data, link status and the two polls; then the replies ACK and link status.
LINK_SERVICES = {0x40, 0x43, 0x49, 0x4A, 0x4B, 0x00, 0x0B}


class Recorder:
    """A codec that keeps every ASDU that comes and drops those that it cannot read."""

    def __init__(self, codec):
        self.encode, self.pack = codec.encode, codec.pack
        self._decode = codec.decode
        self.asdus = []

    def decode(self, asdu):
        self.asdus.append(bytes(asdu))
        with contextlib.suppress(Exception):
            return list(self._decode(asdu))
        return []


class DeafToBroadcasts(Outstation):
    """Passes over what is not for it, where the usual peer fails the test."""

    def __init__(self, *arguments, **settings):
        super().__init__(*arguments, **settings)
        self.recorder = self._codec = Recorder(self._codec)

    async def _answer(self, request):
        if request.asdu_address == COMMON_ADDRESS and isinstance(request, iec101.InterrogationMsg):
            await super()._answer(request)


def start(rig, cable, widths, **settings):
    outstation = DeafToBroadcasts(cable, widths, VALUES, **settings)
    rig.callback(outstation.close)
    outstation.plug()
    return outstation


def scan(port):
    command = [os.environ["OPMETER_BIN"], "scan", str(port), "--json"]
    result = subprocess.run(command, capture_output=True, text=True, timeout=90, check=False)
    assert result.returncode == 0, result.stdout + result.stderr
    report = json.loads(result.stdout)
    [found] = report["outstations"]
    assert (found["common_address"], found["complete"]) == (COMMON_ADDRESS, True)
    assert [(point["ioa"], point["kind"], point["raw"]) for point in found["points"]] == POINTS
    return report, found


@pytest.mark.parametrize(
    ("widths", "link_address", "balanced"),
    [
        pytest.param(Widths(2, 1, 2, 3), 3, False, id="ofto"),
        pytest.param(Widths(1, 2, 1, 2), 11, False, id="no-profile"),
        pytest.param(Widths(1, 1, 2, 2), 150, True, id="balanced"),
    ],
)
def test_scan_finds_hats_outstation_on_a_serial_port(rig, widths, link_address, balanced):
    cable = Cable(rig.folder, "north")
    outstation = start(rig, cable, widths, link_address=link_address, balanced=balanced)

    report, found = scan(cable.bridge_end)

    expected = dataclasses.asdict(widths) | {"link_address": link_address, "balanced": balanced}
    assert {key: found[key] for key in expected} == expected
    assert any("pseudo-terminal" in note for note in report["notes"])
    assert {asdu[0] for asdu in outstation.recorder.asdus} == {100}


def test_scan_sends_a_terminal_server_only_link_services_and_interrogations(rig):
    server = rig.reserve_port()
    start(rig, Cable(rig.folder, "north", server), Widths(2, 1, 2, 2), link_address=5)
    tap = rig.enter_context(contextlib.closing(Tap(server)))
    tap.open()

    report, found = scan(tap.port)

    assert (found["protocol"], found["link_address"], found["baud"]) == ("iec101", 5, None)
    assert tomllib.loads(report["toml"])["outstation"]["plant"]["profile"] == "endesa"
    tap.shut()
    [recording] = tap.recordings
    sent = b"".join(chunk.data for chunk in recording if not chunk.from_server)
    start_data_transfer, rest = sent[:6], sent[6:]
    assert start_data_transfer == bytes.fromhex("680407000000")
    interrogations = 0
    while rest:
        if rest[0] == 0x10:
            length = next(n for n in (6, 5, 4) if rest[n - 2 : n] == bytes([sum(rest[1 : n - 2]) % 256, 0x16]))
            control = rest[1]
        else:
            length, control = rest[1] + 6, rest[4]
            # One object of type 100, an activation, for the whole station.
            assert (rest[0], *rest[7:10], rest[length - 3]) == (0x68, 100, 1, 6, 20)
            interrogations += 1
        assert control & 0x4F in LINK_SERVICES
        rest = rest[length:]
    assert interrogations


def test_scan_tells_an_iec104_station_from_a_terminal_server(rig):
    types = {"double": "M_DP_NA_1", "scaled": "M_ME_NB_1", "float": "M_ME_NC_1"}
    outstation = rig.add_outstation104({ioa: Point104(types[kind], raw) for ioa, kind, raw in POINTS})

    report, _ = scan(outstation.port)

    expected = {"protocol": "iec104", "tcp": str(outstation.port), "common_address": COMMON_ADDRESS}
    assert tomllib.loads(report["toml"]) == {"outstation": {"plant": expected}}
    assert {frame[6] for frame in outstation.frames() if len(frame) > 6} == {100}
