"""Independent masters read `opmeter simulate`."""

import asyncio
import contextlib
import os
import time

import pytest
from hat.drivers import iec101
from hat.drivers.iec60870 import link

from peers.cable import Cable
from peers.client104 import SPONTANEOUS, Client104
from peers.ports import ReservedPort
from peers.process import Process
from peers.site import CASDU, Analogue, Binary, tap_position, write_points
from peers.waiting import PATIENCE

BREAKER, POWER, TAP = 1, 2, 3
SCALE = 0.01
ROWS = [
    Binary(1700, "BREAKER", f"plant:{BREAKER}"),
    Analogue(1000, "ACTIVE POWER", f"plant:{POWER}", SCALE),
    tap_position(1900, "TAP POSITION", f"plant:{TAP}"),
]
LINK_ADDRESS = 3
# Octets of the link address and the IOA, and what its analogues are sent as.
PROFILES = {
    "ofto": (2, 3, iec101.ScaledData),
    "enel": (2, 2, iec101.FloatingData),
    "endesa": (2, 2, iec101.ScaledData),
    "eskom": (1, 2, iec101.ScaledData),
}


@contextlib.contextmanager
def simulate(folder, keys, *arguments):
    write_points(folder / "points.csv", ROWS)
    config = folder / "opmeter.toml"
    config.write_text(
        f"[outstation.plant]\ncommon_address = {CASDU}\n{keys}\n"
        '[uplink.neso]\nprotocol = "mqtt"\npoints = "points.csv"\nhost = "localhost"\n'
    )
    command = [os.environ["OPMETER_BIN"], "simulate", "--config", config, *arguments]
    process = Process(command, folder / "simulate.log")
    try:
        process.wait_for_line("Playing")
        yield
    finally:
        assert process.stop() == 0, process.log()


async def read_with_hat(port, profile, *, balanced):
    """The answer to an interrogation by IOA, and the next two changes of the power."""
    link_octets, ioa_octets, _ = PROFILES[profile]
    if balanced:
        line = await link.create_balanced_link(str(port), link.AddressSize(link_octets))
        opening = line.open_connection(link.Direction.A_TO_B, LINK_ADDRESS)
    else:
        line = await link.create_master_link(str(port), link.AddressSize(link_octets))
        opening = line.open_connection(LINK_ADDRESS, poll_class1_delay=0.1, poll_class2_delay=0.1)
    try:
        sizes = iec101.CauseSize.ONE, iec101.AsduAddressSize.TWO, iec101.IoAddressSize(ioa_octets)
        master = iec101.Connection(await opening, *sizes)
        await master.send([iec101.InterrogationMsg(False, 0, CASDU, 20, False, iec101.CommandReqCause.ACTIVATION)])
        answer, changes, ended = {}, [], False
        while len(changes) < 2:
            for message in await master.receive():
                if message.cause == iec101.CommandResCause.ACTIVATION_TERMINATION:
                    ended = True
                elif message.cause == iec101.DataResCause.INTERROGATED_STATION:
                    answer[message.io_address] = message.data
                elif ended and message.cause == iec101.DataResCause.SPONTANEOUS and message.io_address == POWER:
                    changes.append(message.data)
        return answer, changes
    finally:
        await line.async_close()


def check_with_hat(port, profile, *, balanced=False):
    answer, changes = asyncio.run(asyncio.wait_for(read_with_hat(port, profile, balanced=balanced), PATIENCE))
    assert answer.keys() == {BREAKER, POWER, TAP}
    assert answer[BREAKER].value == iec101.SingleValue.ON
    assert 1 <= answer[TAP].value.value <= 16
    for power in [answer[POWER], *changes]:
        assert isinstance(power, PROFILES[profile][2])
        assert 0 < power.value.value * SCALE < 150
        assert not any(power.quality)
    assert changes[0].value != changes[1].value


def iec101_keys(profile):
    return f'protocol = "iec101"\nserial = "tty"\nparity = "none"\nprofile = "{profile}"\nlink_address = {LINK_ADDRESS}'


@pytest.mark.parametrize("profile", PROFILES)
def test_hats_master_reads_each_profile(tmp_path, profile):
    with simulate(tmp_path, iec101_keys(profile)):
        check_with_hat(tmp_path / "tty", profile)


def test_hats_master_reads_a_balanced_link(tmp_path):
    with simulate(tmp_path, iec101_keys("ofto") + "\nbalanced = true"):
        check_with_hat(tmp_path / "tty", "ofto", balanced=True)


def test_hats_master_reads_a_port_that_the_user_names(tmp_path):
    cable = Cable(tmp_path, "cable")
    cable.plug()
    try:
        with simulate(tmp_path, iec101_keys("ofto"), "--serial", f"plant={cable.outstation_end}"):
            check_with_hat(cable.bridge_end, "ofto")
    finally:
        cable.unplug()


def test_c104s_client_reads_an_iec_104_outstation(tmp_path):
    with contextlib.closing(ReservedPort()) as port:
        keys = f'protocol = "iec104"\ntcp = "{port}"\nprofile = "enel"\ntimezone = "UTC"'
        with simulate(tmp_path, keys), contextlib.closing(Client104(tmp_path / "c104.log", port)) as client:
            client.connect()
            answer = client.interrogate()
            changes = client.wait_for_samples(POWER, 2, since=time.time())
    assert {address: sample.type_id for address, sample in answer.items()} == {BREAKER: 1, POWER: 13, TAP: 5}
    assert answer[BREAKER].value == 1
    for change in changes:
        assert (change.type_id, change.cause, change.quality) == (36, SPONTANEOUS, "good")
        assert 0 < change.value * SCALE < 150
        assert abs(change.stamp - change.arrived) < 5
    assert changes[0].value != changes[1].value
