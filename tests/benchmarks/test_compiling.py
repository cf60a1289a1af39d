import json
import os
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow
SCRIPT = Path(__file__).with_name("three_lrus.py")


def test_our_objects_against_those_of_numba(benchmark, figure, python):
    def measure(way):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(Path(way).absolute())}
        cold, warm = (json.loads(python(SCRIPT, way, env=environment).out) for _ in range(2))
        figure(f"{way}: CPU seconds to start the first time", cold[0])
        figure(f"{way}: CPU seconds to start the second time", warm[0])
        figure(f"{way}: found its code on disk", warm[1])
        figure(f"{way}: million requests a CPU second", warm[2])
        return warm[2:]

    speed, misses = benchmark.pedantic(measure, ("ours",))
    for way in ("jitclass", "structref"):
        their_speed, their_misses = measure(way)
        assert their_misses == misses
        figure(f"times as fast as {way}", speed / their_speed, at_least=1)
