"""Replay, ask `advise`, set what it says, and replay again: the forecast must come true.

These take 10 minutes and 2 minutes, mostly asleep. Run them with `pytest -m slow -s tests/servers`.
"""

from pathlib import Path

import pytest

import cachebench as cb
from tests.servers.real_nginx import replay_to_nginx
from tests.servers.real_redis import replay_to_redis
from tests.servers.workload import events, paced

pytestmark = pytest.mark.slow


def hold_against(advice, name, hit_ratio):
    found = advice["cheapest"]
    print(f"\n{name}: forecast {found['hit_ratio']:.2%}, measured {hit_ratio:.2%}", found)
    print(advice["configuration"])
    # The advice has to be a real change for the test to show anything.
    assert advice["agrees"] and found["hit_ratio"] < advice["recorded"]["hit_ratio"] - 0.05
    assert hit_ratio == pytest.approx(found["hit_ratio"], abs=0.02)


def test_nginx_gets_the_hits_that_were_forecast():
    """nginx's cache manager may sleep for 10 s, so the cache must turn over more slowly."""
    made, log = events(12_000, 4000, 8000, short_lived=0, busy_api=0.12), Path("before.log")
    replay_to_nginx(paced(made, 300), log)
    settings = {
        "fetch_price.per_size": "0.09/GB",
        "capacity_price.per_size": "2/GB-hour",
        "expiry.by_id": {"/api/*": "1 s", "/account/*": 0},
    }
    advice = cb.advise(log, settings=settings)
    (line,) = advice["configuration"]["nginx"]
    options = line.removeprefix("proxy_cache_path PATH ").removesuffix(";")
    statuses = replay_to_nginx(paced(made, 300), Path("after.log"), options)
    hold_against(advice, "nginx", statuses["HIT"] / statuses.total())


def test_redis_gets_the_hits_that_were_forecast():
    made, log = events(40_000, 12_000, 1000, short_lived=0, busy_api=0.12), Path("before.csv")
    replay_to_redis(paced(made, 60), log)
    settings = {"fetch_price.flat": 4e-7, "capacity_price.per_size": "40/GB-hour"}
    advice = cb.advise(log, settings=settings)
    counts = replay_to_redis(paced(made, 60), Path("after.csv"), advice["configuration"]["redis"])
    hold_against(advice, "Redis", counts.hit_ratio)
