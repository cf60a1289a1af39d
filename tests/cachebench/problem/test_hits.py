import json

import numpy as np
import pytest

import cachebench as cb
from tests.cases import decisions, play
from tests.twins import tiny_trace

FILE, HITS = [0, 1, 0, 0, 2, 1, 2], [0, 0, 1, 1, 0, 0, 1]
TRACE = cb.Instance([1, 1, 1], cb.Timeline(FILE, np.arange(7) / 4, 2, 3), 0, 1, capacity=2)


def lines(words, form="{}"):
    return "".join(form.format(words[hit], i) + "\n" for i, hit in enumerate(HITS))


@pytest.mark.parametrize("seed", range(30))
def test_a_policys_hits_give_its_cost_with_no_more_held(seed):
    instance = tiny_trace(seed, 50, 6, 5, storage_price=0)
    line, held = instance.timeline, decisions(instance, "sieve")
    hits = np.vstack([instance.initial, held])[line.step, line.file]
    plan = cb.plan_from_hits(instance, hits)
    assert cb.evaluate(instance, plan).cost == pytest.approx(play(instance, "sieve")[0].cost)
    assert not (plan.dense() & ~held).any()


@pytest.mark.parametrize(
    "text",
    [
        lines("01"),
        "hit\n" + lines("01"),
        "A title\nhit\n" + lines("01"),
        "My simulator, run 3\n\nresult\n" + lines(["0.0", "1.0"]),
        lines(["MISS", "Hit"]),
        "Hit\r\n" + lines(["False", "True"], "{}\r"),
        "n;is_hit;note\n" + lines("01", "{1};{0};x"),
        "n,hit\n" + lines(["miss", "hit"], "{1},{0}"),
    ],
)
def test_a_log_is_read_as_people_write_it(write, text):
    facts = cb.score(TRACE, write("log.csv", text), hits=True, bound=False)
    assert (facts["cost"], facts["hit_ratio"]) == (4, 3 / 7)


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("", "is empty"),
        (lines("01") + "1\n", "8 values, but instance has 7 requests"),
        ("hit\nn/a\n" + lines("01"), "line 2 is 'n/a'"),
        (lines("02"), "line 3 is 2"),
        (lines(["0", "yes?"]), "line 3 is 'yes"),
        (lines("10"), "request 1 is a hit, but it is the first for file 0"),
        ("miss\n" + lines("10"), "says that 1 is a miss"),
        (lines("01", "{1},{0}"), "name the column `hit`"),
    ],
)
def test_a_wrong_log_is_refused_with_its_place(write, text, told):
    with pytest.raises(cb.InputError, match=f"log.csv.*{told}"):
        cb.score(TRACE, write("log.csv", text), hits=True, bound=False)


def test_hits_that_need_more_room_than_there_is_are_invalid():
    assert cb.score(TRACE, [0, 0, 1, 1, 0, 1, 1], hits=True, bound=False)["status"] == "ok"
    small = cb.Instance([1, 1, 1], TRACE.timeline, 0, 1, capacity=1)
    assert cb.score(small, [0, 0, 1, 1, 0, 1, 1], hits=True, bound=False)["status"] == "invalid"


def test_rent_and_merged_requests_are_refused():
    with pytest.raises(cb.InputError, match="cannot bill storage"):
        cb.score(cb.Instance([1, 1, 1], TRACE.timeline, 1e-9, 1), HITS, hits=True)
    with pytest.raises(cb.InputError, match="--per-request"):
        cb.score(cb.Instance([1, 1], [[1, 1]], 0, 1), [0, 0], hits=True)


def test_the_command_gives_the_regret(cli):
    cb.Instance([1, 1, 1], np.eye(3)[FILE], 0, 1, capacity=2).save("trace.npz")
    np.save("log.npy", HITS)
    facts = json.loads(cli("score", "trace.npz", "log.npy", "--hits", "--json").out)
    assert (facts["cost"], facts["regret"]) == (4, 1)
