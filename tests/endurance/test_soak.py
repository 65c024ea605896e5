"""A healthy site, left alone."""

import time

import pytest

from endurance.delivery import assert_unbroken
from endurance.usage import Usage

MOST_GROWTH_KIB = 256


@pytest.mark.timeout(0)
def test_a_soak_misses_no_second_on_either_protocol(plant, pytestconfig):
    seconds = 60 * pytestconfig.getoption("soak_minutes")
    bridge = plant.start()
    start = time.time()

    usages = []
    for fifth in range(1, 6):
        time.sleep(start + seconds * fifth / 5 - time.time())
        usages.append(Usage.of(bridge))
        print(f"after {time.time() - start:.0f} s: {usages[-1]}")
    end = time.time()
    print(f"CPU: {100 * bridge.cpu_seconds() / seconds:.2f} % of a core")

    assert_unbroken(plant, start, end)
    assert [len(receiver.tap.recordings) for receiver in plant.receivers.values()] == [1, 1]
    assert [uplink["disconnects"] for uplink in bridge.ask("stability")["uplinks"]] == [0, 0]
    assert usages[-1].heap_kib - usages[0].heap_kib <= MOST_GROWTH_KIB
    assert usages[-1].descriptors <= usages[0].descriptors
