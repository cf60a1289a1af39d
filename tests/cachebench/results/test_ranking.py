import numpy as np
import pytest
from scipy import stats

import cachebench as cb
from cachebench.results.ranking import paired
from cachebench.results.statistics import holm, over_instances
from cachebench.results.table import as_frame


def results(regrets, **extra):
    """From {solver: {instance: regrets by seed}}; None is a failed run."""
    rows = []
    for solver, instances in regrets.items():
        for instance, values in instances.items():
            for seed, value in enumerate(values):
                row = {"instance": instance, "seed": seed, "solver": solver, "status": "error"}
                row |= {"lower_bound": 1.0, "upper_bound": 1.0, "knows": "the past"}
                row["fingerprint"] = f"{instance}{seed}"
                if value is not None:
                    row |= dict.fromkeys(("regret", "relative_regret", "regret_at_least"), value)
                    row |= {"status": "ok", "cost": 1 + value, "regret_base": 1.0}
                rows.append(row | extra.get(solver, {}))
    return as_frame(rows)


def test_intervals_and_paired_tests_match_scipy():
    a, b = np.random.default_rng(0).random((2, 9)) + np.array([[0], [0.2]])
    table = results({"a": {"x": a}, "b": {"x": b}})
    low, high = stats.t.interval(0.95, 8, a.mean(), stats.sem(a))
    for ranked in (cb.rank(table), cb.rank(table, overall=True)):
        assert ranked["relative_regret_interval"][0] == pytest.approx((high - low) / 2)
    test, pair = stats.ttest_rel(b, a), paired(table).iloc[0]
    assert pair["p_value"] == pytest.approx(test.pvalue)
    assert pair["difference"] + pair["interval"] == pytest.approx(test.confidence_interval().high)


def test_the_overall_interval_covers_95_percent_with_shared_draws_and_unequal_seeds():
    rng, covered = np.random.default_rng(0), 0
    for _ in range(3000):
        shared = rng.normal(size=8) + 0.3 * rng.normal(size=(3, 8))
        estimate = over_instances([shared, 2 * rng.normal(size=(1, 5)), np.zeros((1, 1))])
        covered += abs(estimate.mean) <= estimate.half_width
    assert 0.935 < covered / 3000 < 0.965


def test_holm():
    adjusted = holm(np.array([0.04, 0.01, np.nan, 0.03]))
    np.testing.assert_allclose(adjusted, [0.06, 0.03, np.nan, 0.06])


@pytest.mark.parametrize("seed", range(15))
def test_failing_never_raises_a_solver(seed):
    rng = np.random.default_rng(seed)
    regrets = {s: {i: list(rng.random(2) * 10**k) for k, i in enumerate("xy")} for s in "abc"}

    def place():
        return cb.rank(results(regrets), overall=True).set_index("solver")["rank"]["a"]

    regrets["b"]["x"][0] = None
    before = place()
    regrets["a"]["y"][int(np.argmax(regrets["a"]["y"]))] = None
    assert place() >= before


@pytest.mark.parametrize(("use", "order"), [(100.9, "ab"), (101.1, "ba")])
def test_passing_a_budget_by_over_one_percent_ranks_a_solver_last(use, order):
    spent = {"use_mean_capacity": use, "budget_mean_capacity": 100}
    table = results({"a": {"x": [0.1]}, "b": {"x": [0.5]}}, a=spent)
    assert (
        "".join(cb.rank(table)["solver"])
        == "".join(cb.rank(table, overall=True)["solver"])
        == order
    )


@pytest.mark.parametrize(("online", "winnable"), [(1.2, 0.3), (0.9, 0.5)])
def test_regret_splits_at_the_larger_bound(online, winnable):
    table = results({"a": {"x": [0.4, 0.6]}}, a={"online_bound": online})
    assert cb.rank(table)["winnable"].item() == pytest.approx(winnable)
    assert cb.rank(table)["above_online"].item() == pytest.approx(1.5 / online - 1)


def test_one_trajectory_is_not_set_against_the_online_bound():
    assert cb.rank(results({"a": {"x": [0.1]}}, a={"online_bound": 1.2}))["winnable"].isna().all()


def test_the_mean_shown_is_of_the_solvers_own_runs():
    table = results({"a": {"x": [0.8, 0.6, None]}, "b": {"x": [0.1, 0.1, 0.1]}})
    assert cb.rank(table, overall=True)["relative_regret"].tolist() == pytest.approx([0.1, 0.7])


def test_seeds_that_change_nothing_give_no_p_value():
    assert paired(results({"a": {"x": [0.1] * 5}, "b": {"x": [0.5] * 5}}))["p_value"].isna().all()


def test_a_failure_counts_also_where_no_run_has_a_relative_regret():
    table = results({"a": {"x": [0.1], "y": [None]}, "b": {"x": [0.5], "y": [0.0]}})
    table.loc[table["instance"] == "y", "relative_regret"] = np.nan
    assert cb.rank(table, overall=True)["solver"].tolist() == ["b", "a"]
