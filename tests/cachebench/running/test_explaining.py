import json

import numpy as np
import pytest

import cachebench as cb
from cachebench.proofs.losses import CAUSES
from tests.cases import DATA
from tests.watching import per_request

TRACE = "time,id\n0,007\n0,b\n1,007\n2,007\n2,b\n3,=c\n"
PRICES = ["--slot-seconds", 1, "--storage-price", 1, "--fetch-price", 10, "--capacity", "none"]


@pytest.mark.parametrize("solver", ["lru", "q-learning"])
@pytest.mark.parametrize("case", ["capacity", "mean-capacity", "stability", "mean-backhaul"])
def test_it_splits_the_regret_that_run_reports(case, solver):
    target = DATA / f"cases/{case}.npz"
    found = cb.explain(target, solver, seed=2, gap=0.05)
    row = cb.run(target, solver, [2], jobs=0, bound="optimum:gap=0.05").iloc[0]
    assert (found["cost"], found["regret"]) == (row["cost"], row["regret"])
    assert found["causes"] == {name: row[f"cause_{name}"] for name in CAUSES}
    assert sum(found["causes"].values()) == pytest.approx(found["regret"])
    decided = sum(list(found["causes"].values())[:4])
    assert found["by_slot"]["loss"].sum() == pytest.approx(decided)
    assert found["by_file"]["loss"].sum() == pytest.approx(decided)


@pytest.mark.parametrize(
    "limits",
    [
        {},
        {"capacity": 6, "capacity_price": 2},
        {"mean_capacity": 3, "discount": 0.9},
        {"mean_backhaul": 2.6, "capacity": 15, "capacity_price": 2},
    ],
    ids="-".join,
)
def test_per_request_the_causes_sum_to_the_regret_too(limits):
    instance, solvers = per_request(**limits), ["lru", "never", "myopic"]
    rows = cb.run(instance, solvers, jobs=0).set_index("solver")
    assert rows["regret"].max() > 0
    for solver in solvers:
        found = cb.explain(instance, solver)
        assert found["causes"] == {name: rows.loc[solver, f"cause_{name}"] for name in CAUSES}
        assert sum(found["causes"].values()) == pytest.approx(rows.loc[solver, "regret"], abs=1e-6)
        assert found["by_file"]["requests"].sum() == 60 and len(found["by_slot"]) == 6


def test_per_request_a_saved_plan_explains_alike(cli, write):
    flags = [write("t.csv", TRACE + "3,=c\n"), "--per-request", *PRICES, "--json"]
    found = json.loads(cli("explain", *flags, "-s", "lru", "--save", "stays.csv").out)
    # LRU holds each file to the last request, a slot after the last ones for 007 and b.
    assert [(f["id"], f["loss"]) for f in found["files"]] == [("007", 1), ("b", 1)]
    assert found["regret"] == pytest.approx(found["causes"]["held_in_vain"])
    assert json.loads(cli("explain", *flags, "--plan", "stays.csv").out) == found | {"solver": None}


def test_the_command_names_the_worst_files_and_its_saved_plan_explains_alike(cli, write):
    trace = write("t.csv", TRACE)
    ended = cli("explain", trace, "-s", "never", *PRICES, "--json", "--save", "plan.csv")
    found = json.loads(ended.out)
    # Holding 007 saves two fetches for two slots' rent, and holding b one.
    assert (ended.status, found["cost"], found["regret"]) == (0, 60, 18 + 8)
    assert found["causes"] == dict.fromkeys(CAUSES, 0) | {"dropped_too_soon": 26}
    assert [(f["id"], f["requests"], f["loss"]) for f in found["files"]] == [
        ("007", 3, 18),
        ("b", 2, 8),
    ]
    assert [span["loss"] for span in found["over_time"]] == [9 + 8, 9, 0, 0]
    again = cli("explain", trace, "--plan", "plan.csv", *PRICES, "--json")
    assert json.loads(again.out) == found | {"solver": None}
    text = cli("explain", trace, "--plan", "plan.csv", *PRICES, "--files", 1).out
    assert "regret 26 (76.47%)" in text and "\n007 " in text and "\nb " not in text
    assert max(map(len, text.splitlines())) <= 100


def test_a_log_of_hits_is_explained_by_the_stays_that_it_implies():
    instance = cb.Instance([1, 1], np.eye(2)[[0, 0, 1, 0]], 0, 5)
    found = cb.explain(instance, plan=[0, 1, 0, 0], hits=True)
    assert found["regret"] == found["causes"]["dropped_too_soon"] == 5
    assert found["by_slot"]["loss"].tolist() == [0, 5, 0, 0]


def test_a_plan_over_the_capacity_has_a_cost_and_no_causes(cli):
    instance = cb.load(DATA / "cases/capacity.npz")
    np.save("all.npy", np.ones((instance.slots, instance.files), dtype=bool))
    ended = cli("explain", DATA / "cases/capacity.npz", "--plan", "all.npy", "--gap", 0.5)
    assert ended.status == 1 and "no regret" in ended.out and "capacity exceeded" in ended.out


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ([], "either a solver or a plan"),
        (["-s", "lru", "--plan", "p.csv"], "either a solver or a plan"),
        (["-s", "lur"], "Did you mean 'lru'"),
        (["--plan", "p.csv", "--save", "p.csv"], "would replace an input"),
    ],
)
def test_bad_input_is_refused(cli, flags, words):
    ended = cli("explain", "quick/capacity", *flags)
    assert ended.status == 2 and words in ended.err


def test_a_failing_solver_is_named_with_its_line():
    class Broken(cb.Policy):
        def decide(self, slot):
            return {}["keep"]

    with pytest.raises(cb.SolverError, match=r"Broken failed on .*KeyError.*test_explaining.py"):
        cb.explain("quick/capacity", Broken)


def test_play_takes_a_name_and_costs_what_run_reports():
    instance, solvers = cb.load(DATA / "cases/no-limits.npz"), ["lru", "q-learning:beta=0.2", "dp"]
    rows = cb.run(instance, solvers, [3], jobs=0, bound=False)
    assert [cb.play(instance, name, seed=3).cost for name in solvers] == rows["cost"].tolist()


def test_the_command_shows_the_time_at_which_each_span_starts(cli, write):
    trace = write("log.csv", "time,id\n0,a\n3600,a\n7200,a\n10800,a\n")
    flags = ["--set", "requests.slot_seconds=3600", "--capacity", 1, "-s", "never"]
    out = " ".join(cli("explain", trace, *flags).out.split())
    assert "last slot starts after loss" in out and "2 2 2 h" in out


def test_a_block_is_named_by_its_first_prompt_and_its_place_there(cli, write):
    prompts = [[1, 2], [7], [1, 2, 3], [1, 2, 3], [1, 2, 3]]
    lines = [
        json.dumps({"timestamp": t, "input_length": 4 * len(ids), "hash_ids": ids, "block_size": 4})
        for t, ids in enumerate(prompts)
    ]
    line = ["explain", write("chat.jsonl", "\n".join(lines)), "-s", "never", "--fetch-price", 1]
    line += ["--capacity", "none"]
    files = json.loads(cli(*line, "--json").out)["files"]
    places = [(each["first_prompt"], each["block"], each["loss"]) for each in files]
    assert places == [(1, 1, 3), (1, 2, 3), (3, 3, 2)]
    assert "first in prompt block tokens reads" in " ".join(cli(*line).out.split())
