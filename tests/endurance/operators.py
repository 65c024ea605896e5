"""People who set and clear overrides as fast as they can, and remember what the bridge promised."""

import itertools
import random
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor

from peers.bridge import Bridge, opmeter

AT_ONCE = 2
SHARE_CLEARED = 0.25


class Operators:
    """Each change has a reason that no other has, so the reason stands for the change. None is no override."""

    def __init__(self, names: Sequence[str], seed: int) -> None:
        self.acknowledged = 0
        self._names = names
        self._seed = seed
        self._numbers = itertools.count()
        # For each name, the last acknowledged change and any that was cut short after it.
        self._allowed: dict[str, set[tuple[float, str] | None]] = {name: {None} for name in names}

    def lost(self, found: Mapping[str, tuple[float, str]]) -> list[str]:
        """Compares the value and reason of each override with the promises."""
        return [
            f"{name} is {found.get(name)}, not one of {allowed}"
            for name, allowed in self._allowed.items()
            if found.get(name) not in allowed
        ]

    def work_until_it_dies(self, bridge: Bridge) -> None:
        with ThreadPoolExecutor(AT_ONCE) as pool:
            shares = [self._names[first::AT_ONCE] for first in range(AT_ONCE)]
            self.acknowledged += sum(pool.map(lambda names: self._work(bridge, names), shares))

    def _work(self, bridge: Bridge, names: Sequence[str]) -> int:
        acknowledged = 0
        while bridge.running:
            number = next(self._numbers)
            chance = random.Random(f"{self._seed} {number}")
            name, value, reason = chance.choice(names), chance.randint(0, 600) / 4, f"change {number}"
            clears = None not in self._allowed[name] and chance.random() < SHARE_CLEARED
            change = None if clears else (value, reason)
            words = ["clear", name] if clears else ["set", name, str(value), "--reason", reason]
            self._allowed[name].add(change)
            if opmeter("override", *words, "--config", bridge.config).returncode == 0:
                self._allowed[name] = {change}
                acknowledged += 1
        return acknowledged
