import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cachebench as cb
from tests.cases import DATA, LIMITS, POLICIES, SHARED, needs_shared

CASES = DATA / "cases"


def test_quick_uses_every_limit_and_policy_and_proves_each_bound(cli):
    ended = cli("run", "quick", "--seeds", 2, "--jobs", 0)
    rows = pd.read_csv("results/quick/results.csv")
    assert ended.status == 0 and "which is proven." in ended.out and "±" in ended.out
    assert max(map(len, ended.out.splitlines())) <= 100 and ended.out.count("\n") <= 50
    again = cli("run", "quick", "--seeds", 2, "--jobs", 0, "--full")
    assert again.out.count("which is proven") == 6 and " 0 computed" in again.err
    assert (rows["lower_bound"] == rows["upper_bound"]).all() and (rows["regret"] >= 0).all()
    assert all(rows[f"excess_{name}"].notna().any() for name in LIMITS)
    assert {solver.partition(":")[0] for solver in rows["solver"]} == set(POLICIES)


def test_an_unproven_optimum_gives_intervals_and_a_warning(cli):
    out = cli("run", CASES / "capacity.npz", "-s", "lru", "--bound", "lagrangian", "-j", 0).out
    assert "wide enough to matter" in out and "The optimum is between" in out and "at least" in out


def test_against_adds_its_solver_and_force_runs_it_again(cli, write):
    suite = 'solvers = ["lru"]\nbound = "dp"\n[instances.one]\nfile = "a.npz"\n'
    write("suite.toml", suite)
    write("a.npz", (CASES / "no-limits.npz").read_bytes())
    for flags, computed in (([], "2 computed"), (["-s", "lru"], "0 computed")):
        ended = cli("run", "suite.toml", "--against", "never", "-j", 0, *flags)
        assert "regret less that of never" in ended.out and computed in ended.err
    assert "1 computed" in cli("run", "suite.toml", "-j", 0, "--force").err


@pytest.mark.parametrize(
    ("targets", "folder"),
    [(["logs/"], "logs"), (["logs/web.csv*"], "web"), (["logs/*.csv*"], "logs"), ([], "web+web")],
)
def test_the_parts_of_a_log_are_one_trace_or_get_a_warning(cli, write, targets, folder):
    parts = [write("logs/web.csv.1", "time,id\n1,a\n"), write("logs/web.csv", "time,id\n2,a\n")]
    ended = cli("run", *(targets or parts), "-s", "never", "--no-bounds", "-j", 0, "--per-request")
    assert ("look like one rotated log" in ended.err) == (not targets)
    assert pd.read_csv(f"results/{folder}/results.csv")["cost"].sum() == 2


def test_solve_prints_a_json_line_for_each_file(cli):
    ended = cli("solve", CASES / "capacity.npz", CASES / "backhaul-infeasible.npz", "--json")
    first, second = map(json.loads, ended.out.splitlines())
    assert (first["instance"], first["status"], first["lower_bound"]) == (
        "capacity",
        "optimal",
        1274,
    )
    assert (second["status"], second["lower_bound"], second["upper_bound"]) == (
        "infeasible",
        None,
        None,
    )
    assert ended.status == 0 and first["method"] and first["seconds"] > 0


@pytest.mark.parametrize("plan", ["plan.npy", "plan.csv"])
def test_a_saved_plan_scores_as_optimal(cli, plan):
    cli("solve", CASES / "capacity.npz", "--plan", plan)
    facts = json.loads(cli("score", CASES / "capacity.npz", plan, "--json").out)
    assert (facts["cost"], facts["regret"], facts["excess_capacity"]) == (1274, 0, 0)


def test_a_plan_over_the_capacity_exits_1(cli):
    instance = cb.load(CASES / "capacity.npz")
    np.save("full.npy", np.ones((instance.slots, instance.files), bool))
    ended = cli("score", CASES / "capacity.npz", "full.npy")
    assert ended.status == 1 and "capacity exceeded in slot 0" in ended.out


def test_a_bare_trace_runs_and_says_what_was_chosen(cli, write):
    write("web.csv", "time,id,size\n" + "".join(f"{t},{t % 3},10\n" for t in range(9)))
    ended = cli("run", "web.csv", "--capacity", 20)
    solvers = set(pd.read_csv("results/web/results.csv")["solver"])
    assert ended.status == 0 and solvers == {*POLICIES, "lru:packed=true"}
    assert "slot_seconds = 1" in ended.err and "fetch_price.flat = 1" in ended.err
    write("prices.csv", "Hour;Price (EUR)\n" + "".join(f"{h};{h},5\n" for h in range(3)))
    flags = [
        "--slot-seconds",
        3,
        "--fetch-price-per-size",
        "prices.csv",
        "--price-column",
        "price",
        "--price-scale",
        2,
    ]
    facts = json.loads(cli("inspect", "web.csv", *flags, "--json").out)
    assert (facts["slots"], facts["fetch_price"]) == (3, [10, 50])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("run quik", "Did you mean 'quick'"),
        ("run quick/capcity", "Did you mean 'capacity'"),
        ("run quick --seeds 0", "seeds is 0"),
        ("run quick --jobs -5", "jobs is -5"),
        ("run quick --time-limit nan", "time limit is nan"),
        ("run quick --against lruu", "Did you mean 'lru'"),
        ("run quick --bound lru", "is a policy"),
        ("run quick --set limits.capcity=3", "Did you mean 'capacity'"),
        ("run quick --plugin absent.py", "no such file"),
        ("run quick --fetch-price absent.csv", "absent.csv"),
        ("solve quick/capacity -s lru", "is a policy"),
        ("solve quick/capacity --gap -1", "gap is -1"),
        ("solve quick --plan p.npy", "one at a time"),
        ("solve quick/capacity -s milp:solver=absent", "install it"),
        ("export quick/capacity model.txt", ".mps or .lp"),
        ("score quick/capacity absent.npy", "check the path"),
        ("report absent", "holds no results"),
    ],
)
def test_bad_input_exits_2_with_a_fix_and_leaves_nothing(cli, arguments, words):
    ended = cli(*arguments.split())
    assert (ended.status, ended.out) == (2, "")
    assert words in ended.err and "Traceback" not in ended.err
    assert not list(Path().iterdir())


@needs_shared
def test_every_policy_runs_against_the_exact_optimum_of_a_real_trace():
    rows = cb.run(SHARED / "cloudphysics-priced.toml", jobs=0).set_index("solver")
    assert (rows["status"] == "ok").all() and set(rows.index) == {*POLICIES, "lru:packed=true"}
    assert rows["lower_bound"].tolist() == pytest.approx([6919.48173776] * len(rows), abs=1e-8)
    assert rows["cost"]["never"] == pytest.approx(8280.084624, abs=1e-6)
    assert "fitted" in rows["knows"]["value-iteration"] and rows["online_bound"].isna().all()
