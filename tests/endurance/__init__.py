"""Real faults on the real binary. These tests are slow, so only `tests/endurance/run` runs them."""
