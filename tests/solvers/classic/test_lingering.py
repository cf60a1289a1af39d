import numpy as np
import pytest

import cachebench as cb
from tests.cases import play
from tests.logs import nginx_hits, traffic

KEEPING = "lru:keep_expired=true"


@pytest.mark.parametrize("room", [4_000, 10_000, 30_000, 80_000])
def test_it_hits_as_a_plain_simulator_of_nginx_does(room):
    requests, lives = traffic(600, 60), {"api": 7.5, "account": 0}
    paths, first, file = np.unique([r[1] for r in requests], return_index=True, return_inverse=True)
    purged = [t % 11 == 5 and "static" in path for t, path, _ in requests]
    operation = np.where(purged, cb.Timeline.DELETE, cb.Timeline.READ)
    line = cb.Timeline(file, np.arange(600.0), 600, len(paths), operation=operation)
    ages = [lives.get(path.split("/")[1], np.inf) for path in paths]
    sizes = [requests[i][2] for i in first]
    instance = cb.Instance(sizes, line, 0, 1, max_age=ages, capacity=room)
    requests = [(t, path, size * (not purged[t])) for t, path, size in requests]
    assert play(instance, KEEPING)[0].hit_ratio == pytest.approx(nginx_hits(requests, room, lives))


def test_without_expiry_it_is_lru():
    instance = cb.load("quick/capacity")
    assert play(instance, KEEPING)[0].cost == play(instance, "lru")[0].cost


def test_it_cannot_be_packed_too():
    with pytest.raises(cb.InputError, match="not both"):
        play(cb.load("quick/capacity"), f"{KEEPING},packed=true")
