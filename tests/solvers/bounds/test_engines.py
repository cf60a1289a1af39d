"""Solvers other than HiGHS, and the exported model as they read it."""

import json
import logging
import math
import re
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest

import cachebench as cb
from cachebench_solvers.bounds.milp import engines
from cachebench_solvers.bounds.milp.branching import Branching
from cachebench_solvers.bounds.search import Search
from tests.cases import random_case
from tests.oracles import exhaustive_optimum

CASE = {
    "sizes": np.array([3, 4, 5]),
    "requests": np.array([[1, 1, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]], bool),
    "storage_price": np.ones((4, 3)),
    "fetch_price": np.array([20.0, 31.0, 37.0]),
    "capacity": 8.0,
}
CAPACITY, OPTIMUM = cb.Instance(**CASE), exhaustive_optimum(CASE)
HARD = {"requests.files": 40, "requests.slots": 30, "fetch_price.factors": None}


def need(solver):
    try:
        return engines.find(solver)
    except cb.InputError:
        pytest.skip(f"{solver} is not installed")


def branched(instance, solver, gap=None, nodes=5000, deadline=None, plan=True):
    """The MILP alone, so that no other method's bound or plan hides its own."""
    need(solver)
    search = Search(instance, deadline or cb.Deadline(), gap)
    search.ignore_limits()
    if not plan:
        search.plan, search.upper = None, math.inf
    Branching(search, nodes, solver).tighten(always=True)
    return search


@pytest.fixture
def tamper(monkeypatch):
    """Calls `change(results)` after each real solve."""

    def install(name, change):
        solver = need(name)
        real = solver.solve

        def solve(*arguments, **options):
            results = real(*arguments, **options)
            change(results)
            return results

        monkeypatch.setattr(solver, "solve", solve)
        monkeypatch.setattr(engines, "find", lambda _: solver)

    return install


class Clock(cb.Deadline):
    remaining = 100.0


@pytest.mark.parametrize("solver", ["cbc", "appsi_cbc", "glpk"])
def test_other_solvers_match_exhaustive_search(solver):
    for seed in range(6):
        case = random_case(seed)
        optimum, search = exhaustive_optimum(case), branched(cb.Instance(**case), solver)
        assert search.upper == pytest.approx(optimum, rel=1e-6), seed
        assert search.lower == pytest.approx(optimum, rel=1e-6), seed
        assert search.lower <= optimum + 1e-12 * abs(optimum), seed


@pytest.mark.parametrize("solver", ["cbc", "appsi_cbc", "glpk", "appsi_highs"])
def test_a_solver_stops_at_the_gap_and_its_incumbent_is_no_bound(solver):
    search = branched(cb.load("paper/blocks", settings=HARD), solver, 0.2, deadline=cb.Deadline(60))
    # HiGHS proves 5007.25.
    assert search.lower < 5007.25 < search.upper <= 1.2 * search.lower
    assert not search.cut_short and not search.message


@pytest.mark.parametrize("solver", ["cbc", "appsi_cbc"])
def test_the_limit_on_nodes_reaches_cbc(solver, monkeypatch):
    options = engines.Other._options
    # Without cuts, the root is quick and cannot close the gap.
    monkeypatch.setattr(engines.Other, "_options", lambda *a: options(*a) | {"cuts": "off"})
    search = branched(cb.load("paper/blocks", settings=HARD), solver, nodes=1)
    assert "1 nodes" in search.message and search.lower < 5007.25 and not search.cut_short


def test_a_setting_that_a_solver_lacks_gets_a_warning():
    need("glpk")
    with pytest.warns(cb.InputWarning, match="`nodes` cannot be passed to the solver glpk"):
        cb.solve(CAPACITY, "milp:solver=glpk,nodes=7")


@pytest.mark.parametrize(
    ("error", "said"),
    [(subprocess.TimeoutExpired("cbc", 2), "time limit"), (RuntimeError("no licence"), "licence")],
)
def test_a_solver_that_is_killed_or_fails_leaves_the_bracket(error, said, tamper):
    def fail(_):
        raise error

    tamper("cbc", fail)
    search = branched(CAPACITY, "cbc")
    assert 0 < search.lower < OPTIMUM <= search.upper < math.inf
    assert said in search.message and search.cut_short == (said == "time limit")


@pytest.mark.parametrize(
    ("ending", "left", "plan"),
    [("feasible", 0, True), ("infeasible", 0, False), ("infeasible", 5, False)],
)
def test_a_run_that_timed_out_proves_nothing(ending, left, plan, tamper):
    def time_out(results):
        results.solver.termination_condition, clock.remaining = ending, left

    clock = Clock()
    tamper("glpk", time_out)
    search = branched(CAPACITY, "glpk", deadline=clock, plan=plan)
    assert search.cut_short and "time limit" in search.message and search.lower < OPTIMUM


def test_infeasible_is_not_believed_beside_a_plan(tamper):
    tamper("glpk", lambda results: setattr(results.solver, "termination_condition", "infeasible"))
    search = branched(CAPACITY, "glpk")
    assert search.lower < OPTIMUM and "refutes" in search.message


def test_what_pyomo_says_stays_out_of_json(cli, tamper, monkeypatch):
    from pyomo.common.log import pyomo_handler

    def chatter(_):
        logging.getLogger("pyomo.core").warning("logged")
        print("printed")

    tamper("glpk", chatter)
    # As outside pytest, whose own handlers silence this one.
    monkeypatch.setattr(pyomo_handler, "stream", sys.stdout)
    monkeypatch.setattr(pyomo_handler, "filters", [])
    CAPACITY.save("case.npz")
    ended = cli("solve", "case.npz", "-s", "milp:solver=glpk", "--json")
    assert json.loads(ended.out)["upper_bound"] == OPTIMUM
    assert "logged" in ended.err and "printed" in ended.err


@pytest.mark.skipif(not shutil.which("glpsol"), reason="glpk is not installed")
@pytest.mark.parametrize(("kind", "flag"), [("mps", "--freemps"), ("lp", "--lp")])
def test_glpk_solves_the_exported_model(kind, flag):
    with warnings.catch_warnings(action="error", category=cb.InputWarning):
        cb.export(CAPACITY, f"model.{kind}")
    subprocess.run(["glpsol", flag, f"model.{kind}", "-o", "out"], check=True, timeout=60)
    assert float(re.search(r"cost = (\S+) \(MIN", Path("out").read_text())[1]) == OPTIMUM


@pytest.mark.parametrize(("size", "price", "said"), [(1, 1e-9, "costs"), (1e9, 1, "capacity rows")])
def test_a_badly_scaled_export_gets_a_warning(size, price, said):
    instance = cb.Instance([size, 2 * size], [[1, 1]] * 3, price, 9 * price, capacity=2 * size)
    with pytest.warns(cb.InputWarning, match=f"model.lp is badly scaled .its {said} run from"):
        cb.export(instance, "model.lp")


@pytest.mark.parametrize("solver", ["cbc", "appsi_cbc", "glpk"])
def test_a_real_time_limit_keeps_the_bracket(solver):
    need(solver)
    instance = cb.load("paper/blocks", settings=HARD)
    branched(instance, solver, gap=0.5)  # So that compiling takes none of the time.
    search = branched(instance, solver, nodes=10**9, deadline=cb.Deadline(0.8))
    assert 0 < search.lower <= 5007.26 and 5007.24 <= search.upper < math.inf
    assert search.closed or (search.cut_short and "time" in search.message)
