import numpy as np
import pytest
from scipy import stats

import cachebench as cb
from cachebench.results.analysis.statistics import holm, over_instances
from cachebench.results.ranking import Ranking
from tests.made_results import results


def test_intervals_and_paired_tests_match_scipy():
    a, b = np.random.default_rng(0).random((2, 9)) + np.array([[0], [0.2]])
    table = results({"a": {"x": a}, "b": {"x": b}})
    low, high = stats.t.interval(0.95, 8, a.mean(), stats.sem(a))
    for ranked in (cb.rank(table), cb.rank(table, overall=True)):
        assert ranked["relative_regret_interval"][0] == pytest.approx((high - low) / 2)
    test, pair = stats.ttest_rel(b, a), Ranking(table).pairs.iloc[0]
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


@pytest.mark.parametrize("seed", range(8))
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


def test_the_mean_shown_is_of_the_solvers_own_runs():
    table = results({"a": {"x": [0.8, 0.6, None]}, "b": {"x": [0.1, 0.1, 0.1]}})
    assert cb.rank(table, overall=True)["relative_regret"].tolist() == pytest.approx([0.1, 0.7])


def test_seeds_that_change_nothing_give_no_p_value():
    table = results({"a": {"x": [0.1] * 5}, "b": {"x": [0.5] * 5}})
    assert Ranking(table).pairs["p_value"].isna().all()


def test_a_failure_counts_also_where_no_run_has_a_relative_regret():
    table = results({"a": {"x": [0.1], "y": [None]}, "b": {"x": [0.5], "y": [0.0]}})
    table.loc[table["instance"] == "y", "relative_regret"] = np.nan
    assert cb.rank(table, overall=True)["solver"].tolist() == ["b", "a"]


def test_against_corrects_over_its_own_pairs_alone():
    draws = np.random.default_rng(1).random((5, 12)) + np.arange(5)[:, None] / 4
    table = results({solver: {"x": row} for solver, row in zip("abcde", draws, strict=True)})
    tests = [stats.ttest_rel(row, draws[0]) for row in draws[1:]]
    raw = np.array([test.pvalue for test in tests])
    for ranked in (cb.rank(table, against="a"), cb.rank(table, overall=True, against="a")):
        others = ranked.set_index("solver").loc[list("bcde")]
        assert others["p_value"].min() == pytest.approx(4 * raw.min())
        assert others["p_value"].tolist() == pytest.approx(holm(raw))
        high = others["difference"] + others["difference_interval"]
        assert high.tolist() == pytest.approx([t.confidence_interval().high for t in tests])
    assert len(Ranking(table, "a").pairs) == 4 and len(Ranking(table).pairs) == 10
    with pytest.raises(cb.InputError, match="Choose from: a, b"):
        cb.rank(table, against="z")


def test_pairs_count_the_instances_won_and_lost():
    ours, theirs = {"w": [1], "x": [1], "y": [3], "z": [2]}, {k: [2] for k in "wxyz"}
    pair = Ranking(results({"a": ours, "b": theirs}), "a").pairs.iloc[0]
    assert (pair["wins"], pair["losses"], pair["difference"]) == (2, 1, 0.25)


def test_those_that_broke_limits_are_a_group_ordered_by_regret_alone():
    def both(regret):
        return {"x": [regret], "y": [regret]}

    spent = {"use_mean_capacity": 2, "budget_mean_capacity": 1}
    regrets = {"kept": both(0.9), "once": both(1.17), "twice": both(0.44), "absent": {"x": [0.1]}}
    table = results(regrets, once=spent, twice=spent)
    table.loc[(table["solver"] == "once") & (table["instance"] == "y"), "use_mean_capacity"] = 1
    assert cb.rank(table, overall=True)[["solver", "group", "broke"]].to_numpy().tolist() == [
        ["kept", "kept", ""],
        ["absent", "partial", ""],
        ["twice", "rest", "mean_capacity"],
        ["once", "rest", "mean_capacity"],
    ]


def test_on_a_fixed_instance_one_deterministic_run_stands_for_every_seed():
    drawn = [0.2, 0.3, 0.7]
    regrets, flags = {"plain": {"x": [0.1]}, "coin": {"x": drawn}}, {"randomised": False}
    table = results(regrets, fixed=True, plain=flags, coin={"randomised": True})
    for ranked in (cb.rank(table, against="plain"), cb.rank(table, overall=True, against="plain")):
        assert ranked[["runs", "missing"]].to_numpy().tolist() == [[1, 0], [3, 0]]
        assert ranked["p_value"][1] == pytest.approx(stats.ttest_1samp(drawn, 0.1).pvalue)
    # Older results do not say whether a solver draws, so its absent seeds are missing.
    assert cb.rank(results(regrets, fixed=True))["missing"].tolist() == [0, 2]
