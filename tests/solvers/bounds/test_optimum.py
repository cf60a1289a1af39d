import math

import highspy
import numpy as np
import pytest

import cachebench as cb
from cachebench_solvers.bounds import milp_solver as milp
from tests.cases import DATA, LIMITS, SHARED, VARIANTS, expected, needs_shared, random_case
from tests.oracles import exhaustive_optimum

OPTIMA = expected("optimum")
SMALL = [name for name, row in OPTIMA.items() if "cases/" in name and not row["cost_at_most"]]
MIXES = [[], *([name] for name in LIMITS), None]
BLOCKS = DATA / "cases/three-blocks-500x600.npz"


def slack(case, optimum):
    return 2e-9 * abs(optimum) + 1e-13 * np.abs(case["storage_price"]).max()


@pytest.mark.parametrize("solver", ["milp", "optimum"])
@pytest.mark.parametrize("name", SMALL)
def test_each_reference_case_is_proven(name, solver):
    bracket, cost = cb.solve(DATA / name, solver), OPTIMA[name]["cost"]
    if cost == "infeasible":
        assert bracket.status == "infeasible"
    else:
        assert bracket.status == "optimal"
        assert bracket.lower_bound == pytest.approx(float(cost), rel=1e-9, abs=0)


@pytest.mark.parametrize("with_start", [False, True])
@pytest.mark.parametrize("limits", MIXES, ids=str)
def test_the_milp_equals_exhaustive_search(limits, with_start, monkeypatch):
    # With a start, it also fixes variables by reduced cost.
    monkeypatch.setattr(milp, "NEEDS_NO_START", -1 if with_start else 400)
    for seed in range(40):
        case = random_case(seed, limits)
        optimum, bracket = exhaustive_optimum(case), cb.solve(cb.Instance(**case), "milp")
        assert bracket.status == ("infeasible" if math.isinf(optimum) else "optimal"), seed
        if math.isfinite(optimum):
            assert abs(bracket.lower_bound - optimum) <= slack(case, optimum), seed


@pytest.mark.parametrize("solver", ["lagrangian", "dp"])
@pytest.mark.parametrize("limits", MIXES, ids=str)
def test_the_decomposition_brackets_exhaustive_search(limits, solver):
    for seed in range(100, 140):
        case = random_case(seed, limits)
        optimum, bracket = exhaustive_optimum(case), cb.solve(cb.Instance(**case), solver)
        if math.isinf(optimum):
            assert bracket.upper_bound is None, seed
            continue
        assert bracket.lower_bound <= optimum + slack(case, optimum), seed
        assert bracket.upper_bound is None or bracket.upper_bound >= optimum - slack(case, optimum)
        assert limits != [] or bracket.status == "optimal"


@pytest.mark.parametrize("seed", range(25))
def test_no_policy_beats_a_bound(seed):
    case = random_case(seed, slots=9, files=4)
    rows = cb.run(cb.Instance(**case), VARIANTS, jobs=0)
    assert rows["status"].isin(["ok", "over_limit", "infeasible"]).all(), rows["message"].tolist()
    ok = rows[rows["status"] == "ok"]
    assert (
        ok["cost"] + ok["overshoot_charge"] >= ok["regret_base"] - slack(case, ok["cost"])
    ).all()


@pytest.mark.parametrize("seed", [None, 1000, 1001])
def test_the_papers_size_is_bracketed_within_a_tenth_of_a_percent(seed):
    bracket = cb.solve(BLOCKS) if seed is None else cb.solve("paper/blocks", seed=seed)
    assert bracket.width <= 0.0012
    assert seed or (bracket.lower_bound <= 842676.5 and bracket.upper_bound >= 841012.7)


def test_the_decomposition_needs_no_tuning_for_the_units():
    base = cb.load("limits/capacity-tight", 1000)
    prices = (1e-13 * price.dense() for price in (base.storage_price, base.fetch_price))
    scaled = cb.Instance(
        base.sizes * 1e9, base.requests, *prices, capacity=base.limits.capacity // 1 * 1e9
    )
    first, second = cb.solve(base, "lagrangian"), cb.solve(scaled, "lagrangian")
    assert second.lower_bound == pytest.approx(1e-13 * first.lower_bound, rel=1e-4, abs=0)
    assert second.width < 1.5 * first.width


def test_every_limit_at_once_gets_a_plan():
    limits = {"capacity": "70%", "mean_capacity": "55%", "backhaul": "20%", "mean_backhaul": "9%"}
    settings = {f"limits.{name}": amount for name, amount in limits.items()}
    bracket = cb.solve("limits/stability-loose", "lagrangian", seed=1000, settings=settings)
    assert bracket.width < 0.01


def test_a_gap_and_a_time_limit_trade_time_for_width():
    settings = {"requests.files": 30, "requests.slots": 70}
    loose, tight = (cb.solve("paper/blocks", gap=gap, settings=settings) for gap in (0.5, 0.01))
    assert tight.width <= 0.01 < loose.width <= 0.5
    hurried = cb.solve(BLOCKS, "milp:max_binaries=1000000", time_limit=0.3)
    assert hurried.cut_short and "time limit" in hurried.message
    assert hurried.lower_bound <= 842676.5 and hurried.upper_bound >= 841012.7


def test_a_milp_that_cannot_finish_says_so():
    assert "not built" in cb.solve(BLOCKS, "milp").message
    settings = {"requests.files": 40, "requests.slots": 30, "fetch_price.factors": None}
    stopped = cb.solve("paper/blocks", "milp:nodes=1", settings=settings)
    assert stopped.status == "bounded" and "1 nodes" in stopped.message


def test_another_pyomo_solver_can_be_used():
    bracket = cb.solve(DATA / "cases/capacity.npz", "milp:solver=appsi_highs")
    assert bracket.method == "milp (appsi_highs)"
    assert 1273.8 < bracket.lower_bound <= bracket.upper_bound == 1274


@pytest.mark.parametrize("kind", ["mps", "lp"])
@pytest.mark.parametrize("seed", range(12))
def test_an_exported_model_has_the_same_optimum(seed, kind):
    case = random_case(seed) | {"discount": 0.9}
    if case["sizes"].max() > 99 or not 1 < case["fetch_price"].max() < 99:
        case = random_case(seed, []) | {"storage_price": 2, "fetch_price": 9}
    cb.export(cb.Instance(**case), f"model.{kind}")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(f"model.{kind}")
    highs.run()
    solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    found = highs.getObjectiveValue() if solved else math.inf
    assert found == pytest.approx(exhaustive_optimum(case), rel=1e-4)


@needs_shared
@pytest.mark.parametrize("name", ["cpp.toml", "cs.toml", "gli.toml"])
def test_block_traces_are_proven_at_foos_optimum(name):
    bracket = cb.solve(SHARED / name)
    assert (bracket.status, bracket.lower_bound) == ("optimal", float(OPTIMA[name]["cost"]))


@needs_shared
def test_the_capped_real_trace_is_bracketed():
    bracket = cb.solve(SHARED / "cloudphysics-capped.toml")
    assert bracket.width <= 2e-4
    assert bracket.lower_bound <= 7410.895 and bracket.upper_bound >= 7410.619


@pytest.mark.parametrize("price", ["fetch_price", "storage_price"])
def test_one_enormous_price_does_not_disturb_the_proof(price, monkeypatch):
    monkeypatch.setattr(milp, "NEEDS_NO_START", -1)
    for seed in range(40):
        rng = np.random.default_rng(seed)
        case = {
            "sizes": rng.integers(1, 9, 3),
            "requests": rng.random((4, 3)) < 0.7,
            "initial": [1, 0, 0],
        }
        case |= {"storage_price": rng.random((4, 1)), "fetch_price": 9 * rng.random(3)}
        case[price][-1 if price == "storage_price" else 0] = 10.0 ** rng.integers(12, 17)
        case[LIMITS[seed % 2]] = case["sizes"][0] + 2
        bracket = cb.solve(cb.Instance(**case), "milp")
        assert bracket.status == "optimal", seed
        assert bracket.lower_bound == pytest.approx(exhaustive_optimum(case), rel=2e-9), seed


def test_fixing_does_not_trust_sums_that_cancel():
    fixed, plain = (
        cb.solve(DATA / "one-huge-fetch.npz", s) for s in ("optimum", "milp:fixing=false")
    )
    assert fixed.lower_bound == plain.upper_bound == pytest.approx(1942.5, rel=1e-12)
