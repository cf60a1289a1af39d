"""The commands on an instance with writes, expiry and fees, whose bill is worked out by hand."""

import dataclasses
import json
import math
from pathlib import Path

import pytest

import cachebench as cb
from cachebench.plugins import registry
from cachebench.running import planning

READ, WRITE, DELETE = cb.Timeline.READ, cb.Timeline.WRITE, cb.Timeline.DELETE
# One file of size 1: a rent of 1 a slot, 10 a fetch, 2 a write, 0.5 a hit, and an age of 3 slots.
EVENTS = [(0, READ), (1, READ), (5, READ), (6, WRITE), (7, READ), (7.5, DELETE), (9, READ)]
# LRU misses at 0, 5 and 9, stores there and at 6, and holds for 3 + 1 + 1.5 slots.
LRU = 3 * 10 + 4 * 2 + 2 * 0.5 + 5.5
# The optimum stores only at 0 and 6, and holds each copy for the slot until its hit.
OPTIMUM = 3 * 10 + 2 * 2 + 2 * 0.5 + 2


def copies(**options):
    time, operation = zip(*EVENTS, strict=True)
    timeline = cb.Timeline([0] * 7, time, 10, 1, end=9, operation=operation, **options)
    return cb.Instance([1], timeline, 1, 10, write_price=2, hit_price=0.5, max_age=3, name="c")


class Logged(cb.OfflineSolver):
    """Stands in for a solver that reads a plan from a log."""

    per_request = tracks_copies = True

    @classmethod
    def runs_by_default(cls, instance):
        return instance.per_request and instance.timeline.recorded is not None

    def solve(self, instance, deadline):
        plan = cb.play(instance, "lru", record=True).plan
        return cb.Solution(plan=plan, rent_known=False, message="its rent is unknown")


def test_a_worker_bills_and_audits_copies():
    row = cb.run(copies(), "lru").iloc[0]
    assert (row["write_cost"], row["hit_cost"], row["hit_ratio"]) == (8, 1, 2 / 5)
    assert [row["cost"], row["lower_bound"]] == pytest.approx([LRU, OPTIMUM])
    assert row.filter(like="cause_").sum() == pytest.approx(LRU - OPTIMUM)


@pytest.mark.parametrize("plan", ["plan.npy", "plan.csv"])
def test_a_plan_with_end_times_is_explained_saved_and_scored_alike(cli, plan):
    copies().save("c.npz")
    explained = json.loads(cli("explain", "c.npz", "-s", "lru", "--save", plan, "--json").out)
    assert sum(explained["causes"].values()) == pytest.approx(LRU - OPTIMUM)
    assert explained["files"][0]["requests"] == 5
    scored = json.loads(cli("score", "c.npz", plan, "--json").out)
    assert [explained["cost"], scored["cost"]] == pytest.approx([LRU, LRU])


def test_the_optimum_is_solved_verified_and_exported(cli):
    import highspy

    copies().save("c.npz")
    assert cli("solve", "c.npz", "--certificate", "proof.npz").status == 0
    checked = cb.verify("c.npz", "proof.npz")
    assert checked.valid and checked.lower_bound == pytest.approx(OPTIMUM)
    assert cli("export", "c.npz", "c.lp").status == 0
    highs = highspy.Highs()
    highs.readModel(str(Path("c.lp")))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(OPTIMUM)


def test_an_unknown_rent_is_shown_as_no_cost_anywhere():
    row = cb.run(copies(), Logged, jobs=0).iloc[0]
    assert row[["cost", "storage_cost", "regret"]].isna().all() and row["fetch_cost"] == 30
    explained, played = cb.explain(copies(), Logged), cb.play(copies(), Logged)
    assert (explained["cost"], explained["regret"], explained["fetch_cost"]) == (None, None, 30)
    assert math.isnan(played.cost) and played.note == "its rent is unknown"


def test_a_built_in_offline_solver_joins_the_default_list_where_it_asks_to():
    def default(instance):
        (case,) = planning.plan_cases([instance], None, [], None, None, False)
        return {entrant.spec.label for entrant in case.entrants_on(instance, None)}

    cb.register("from-a-log")(Logged)
    with_hits = copies(recorded=[False, True, False, False, True, False, False])
    assert not {"from-a-log", "optimum"} & default(with_hits)
    entry = registry.lookup("solver", "from-a-log")
    built_in = dataclasses.replace(entry, package=registry.DISTRIBUTION)
    registry._entries["solver", "from-a-log"] = built_in
    assert "from-a-log" in default(with_hits) and "from-a-log" not in default(copies())
