"""Any mix of keys on any small trace gives an instance or a clear error."""

import numpy as np
import pandas as pd
import pytest

import cachebench as cb

CHOICES = {
    "requests.writes": ["through", "around"],
    "requests.versions": [True, False],
    "requests.per_request": [True],
    "requests.first": [1, 2, 5],
    "requests.top": [1, 2],
    "requests.sample": [0.5],
    "requests.start": [3],
    "requests.end": [6],
    "requests.slot_requests": [2],
    "requests.slot_seconds": [0.7, 100],
    "requests.requests_per_second": [2],
    "requests.columns": [{"label": "kind"}, {"ttl": "ttl"}],
    "expiry.max_age": [0, "2 s"],
    "expiry.max_idle": [3],
    "expiry.by_id": [{"a*": 0}, {"/*": "none"}],
    "hit_price.flat": [0.5],
    "prices": ["s3-express+s3-egress"],
    "initial": ["50%"],
    "limits.capacity": [None, "50%"],
    "sizes": [4],
}


def outcome(seed):
    rng = np.random.default_rng(seed)
    names = [name for name in ("time", "op", "size", "ttl", "hit") if rng.random() < 0.8]
    paths = [f"{seed}-{number}.csv" for number in range(rng.integers(1, 3))]
    for path in paths:
        count = rng.integers(0, 9)
        columns = {
            "time": rng.integers(0, 9, count),
            "key": rng.choice(list("abc"), count),
            "kind": rng.choice(["x", ""], count),
            "op": rng.choice(["GET", "GET", "SET", "DEL"], count),
            "size": rng.choice([0, -1, 3, 5], count),
            "ttl": rng.choice(["", "0", "2"], count),
            "hit": rng.choice(["", "0", "1"], count),
        }
        pd.DataFrame(columns)[["key", "kind", *names]].to_csv(path, index=False)
    chosen = {k: v[rng.integers(len(v))] for k, v in CHOICES.items() if rng.random() < 0.2}
    try:
        facts = cb.inspect(paths, settings=chosen | {"requests.format": "csv"})
    except cb.InputError:
        return False
    assert facts["requests"] >= 1 and facts["first requests"]
    return True


@pytest.mark.parametrize("start", [0, 60])
def test_random_keys(start):
    assert 15 < sum(outcome(seed) for seed in range(start, start + 60)) < 60
