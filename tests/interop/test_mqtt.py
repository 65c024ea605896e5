"""mosquitto as NESO's broker."""

import re
import time

import pytest

from peers import certificates, tshark
from peers.battery import BREAKER, BREAKER_IOA, ON_MQTT, POWER, POWER_IOA, ROWS, SOURCE_VALUES
from peers.payloads import DATA_UPDATE, INTEGRITY
from peers.site import Analogue
from peers.values import double, scaled

TLS_1_2 = 0x0303
SERVER_HELLO = 2
# ECDHE-RSA with AES128-GCM-SHA256 and with AES256-GCM-SHA384.
ECDHE_SUITES = {0xC02F, 0xC030}


def integrity_set(broker, since=0):
    """Checks that the first samples from then on are one Integrity value of each point, and returns them."""
    for address in ON_MQTT:
        broker.wait_for_samples(address, 1, since)
    first = [sample for sample in broker.samples if sample.arrived >= since][: len(ON_MQTT)]
    assert sorted((sample.address, sample.cause) for sample in first) == [(each, INTEGRITY) for each in ON_MQTT]
    return {sample.address: sample.value for sample in first}


@pytest.mark.parametrize("encoding", ["json", "proto3"])
@pytest.mark.parametrize(("version", "mosquitto_name"), [("3.1.1", "p2"), ("5.0", "p5")], ids=["3.1.1", "5.0"])
def test_m3_to_m9_each_encoding_arrives_on_each_version(rig, version, mosquitto_name, encoding):
    outstation = rig.add_outstation(SOURCE_VALUES)
    broker = rig.add_mqtt(version=version, encoding=encoding)
    rig.start(ROWS)

    integrity_set(broker)
    assert {address: broker.wait_for_sample(address).value for address in ON_MQTT} == ON_MQTT
    since = time.time()
    outstation.set({POWER_IOA: scaled(0, invalid=True), BREAKER_IOA: double(1)})
    assert broker.wait_for_sample(POWER, 0, "invalid", since).cause == DATA_UPDATE
    assert broker.wait_for_sample(BREAKER, 0, since=since).cause == DATA_UPDATE

    assert {message.topic for message in broker.messages} == {f"measurements/v1/rtu5/{encoding}"}
    assert all(0 <= sample.arrived - sample.stamp < 60 for sample in broker.samples)
    log = broker.process.log()
    assert re.findall(r"as rtu5 \((.*)\)", log) == [f"{mosquitto_name}, c1, k10, u'rtu5'"]
    assert "Will message specified" not in log
    assert set(re.findall(r"Received (\w+) from rtu5", log)) <= {"PUBLISH", "PINGREQ"}
    assert set(re.findall(r"PUBLISH from rtu5 \((d\d, q\d, r\d)", log)) == {"d0, q1, r0"}


def test_m1_the_handshake_with_a_named_host_is_tls_1_2_in_one_of_neso_suites(rig):
    rig.add_outstation(SOURCE_VALUES)
    broker = rig.add_mqtt(host="localhost")
    rig.start(ROWS)
    broker.wait_for_sample(POWER)

    capture = tshark.dissect(broker.tap.recordings[0], tshark.TLS_PORT)
    handshakes = map(tshark.Part, capture.xml.iterfind(".//field[@name='tls.handshake']"))
    (hello,) = (each for each in handshakes if each.numbers("tls.handshake.type") == [SERVER_HELLO])
    assert hello.number("tls.handshake.version") == TLS_1_2
    assert hello.number("tls.handshake.ciphersuite") in ECDHE_SUITES
    assert capture.texts("tls.handshake.extensions_server_name") == ["localhost"]


@pytest.mark.parametrize("encoding", ["json", "proto3"])
def test_m6_n7_messages_are_packed_with_100_values_and_no_more(rig, encoding):
    addresses = range(1000, 1250)
    rig.add_outstation({address: scaled(address * 4) for address in addresses})
    broker = rig.add_mqtt(encoding=encoding)
    rig.start([Analogue(address, f"U{address} ACTIVE POWER") for address in addresses])

    assert [broker.wait_for_sample(each).value for each in addresses] == [each * 3 / 100 for each in addresses]
    broker.wait_for_samples(addresses[-1], 4, time.time())
    sizes = [len(message.samples) for message in broker.messages]
    assert max(sizes) == 100
    assert sorted(sizes[-3:]) == [50, 100, 100]


@pytest.mark.parametrize("version", ["3.1.1", "5.0"])
def test_m8_n6_a_restarted_broker_gets_an_integrity_set_and_no_backlog(rig, version):
    outstation = rig.add_outstation(SOURCE_VALUES)
    broker, client = rig.add_mqtt(version=version), rig.add_iec104()
    rig.start(ROWS)
    broker.wait_for_sample(POWER)

    broker.stop()
    # The other uplink carries on, and shows when the bridge has taken each change.
    for counts, state in ((3000, 1), (6000, 2), (9000, 1)):
        outstation.set({BREAKER_IOA: double(state), POWER_IOA: scaled(counts)})
        client.wait_for_sample(POWER, counts / 3)
    restarted = time.time()
    broker.start()

    assert integrity_set(broker, restarted) == ON_MQTT | {POWER: 22.5, BREAKER: 0}
    power = broker.wait_for_samples(POWER, 4, restarted)
    assert {sample.value for sample in power} == {22.5}
    assert power[-1].arrived - power[0].arrived > 1.5, "they came in a burst"
    assert [sample.value for sample in broker.history(BREAKER, restarted)] == [0]


@pytest.mark.parametrize("version", ["3.1.1", "5.0"])
def test_a_wrong_password_is_refused_and_named(rig, version):
    wrong = "wrong-" * 10
    rig.add_outstation(SOURCE_VALUES)
    broker, client = rig.add_mqtt(version=version), rig.add_iec104()
    broker.password_file.write_text(wrong)
    bridge = rig.start(ROWS)

    bridge.wait_for_line("neso", "login", "password")
    broker.process.wait_for_line("not authorised")
    client.wait_for_sample(POWER, since=time.time())
    assert broker.messages == []
    assert wrong not in bridge.log()


@pytest.mark.parametrize("flaw", ["another-authority", "public-authorities-only", "another-host"])
def test_m1_an_untrusted_certificate_is_refused_and_named(rig, flaw):
    rig.add_outstation(SOURCE_VALUES)
    broker = rig.add_mqtt(certified_host="broker.example" if flaw == "another-host" else None)
    if flaw == "another-authority":
        certificates.write_authority(broker.ca_file, "Another CA")
    if flaw == "public-authorities-only":
        del rig.uplinks["neso"]["ca_file"]
    bridge = rig.start(ROWS)

    bridge.wait_for_line("neso", "certificate")
    broker.process.wait_for_line("OpenSSL Error", "alert")
    assert "rtu5" not in broker.process.log(), "the credentials were sent"
    assert bridge.running


def test_a_connack_that_takes_5_5_s_is_used(rig):
    rig.add_outstation(SOURCE_VALUES)
    broker = rig.add_mqtt()
    broker.tap.login_delay = 5.5
    rig.start(ROWS)

    sample = broker.wait_for_sample(POWER, ON_MQTT[POWER])

    [connection] = broker.tap.recordings
    assert sample.arrived - connection[0].arrived > 5.5
