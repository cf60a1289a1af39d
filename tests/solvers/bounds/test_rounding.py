import numpy as np
import pytest

from cachebench_solvers.bounds.plans.rounding import admitted
from cachebench_solvers.bounds.stays import Stays


@pytest.mark.parametrize("seed", range(40))
def test_stays_are_admitted_as_if_one_by_one(seed):
    rng = np.random.default_rng(seed)
    count, steps, limits = rng.integers(0, 200), rng.integers(1, 70), seed % 2
    start = rng.integers(0, steps, count)
    stop = rng.integers(start, steps) + 1
    size, saving = 1.0 * rng.integers(1, 9, count), rng.normal(1, 1, count)
    use, left = 1.0 * rng.integers(0, 5, (limits, count)), np.full(limits, 150.0)
    order = rng.permutation(count)[: rng.integers(count // 2, count + 1)]
    room = 1.0 * rng.integers(0, 10, steps) + rng.integers(0, 400)

    expected, free, unspent = np.zeros(count, dtype=bool), room.copy(), left.copy()
    for g in order:
        span = slice(start[g], stop[g])
        if saving[g] > 0 and free[span].min() >= size[g] and (use[:, g] <= unspent).all():
            expected[g] = True
            free[span] -= size[g]
            unspent -= use[:, g]

    stays = Stays(np.arange(count), start, stop, size, saving, use, left)
    assert admitted(stays, order, room).tolist() == expected.tolist()
