import pytest
from scipy import stats

import cachebench as cb
from cachebench.reporting.sections.bounds import online_words
from cachebench.results.ranking import Ranking
from tests.made_results import results


@pytest.mark.parametrize(("online", "winnable"), [(1.2, 0.3), (0.9, 0.5)])
@pytest.mark.parametrize("audited", [False, True])
def test_regret_splits_at_the_larger_bound(online, winnable, audited):
    columns = {"online_bound": online} | ({"online_regret": 1.5 - online} if audited else {})
    line = cb.rank(results({"a": {"x": [0.4, 0.6]}}, a=columns)).iloc[0]
    assert line["winnable"] == pytest.approx(winnable)
    assert line["above_online"] == pytest.approx(1.5 / online - 1)


def test_the_columns_and_their_intervals_come_from_online_regret():
    excess = [0.01, 0.02, 0.03]
    table = results(
        {"a": {"x": [0.1, 0.2, 0.3]}}, a={"online_bound": 1.25, "online_regret": excess}
    )
    line, half = cb.rank(table).iloc[0], stats.t.ppf(0.975, 2) * stats.sem(excess)
    assert (line["winnable"], line["winnable_interval"]) == pytest.approx((0.02, half))
    assert (line["above_online"], line["above_online_interval"]) == pytest.approx(
        (0.02 / 1.25, half / 1.25)
    )
    assert Ranking(table).foresight["x"].price().mean == pytest.approx(0.2 - 0.02)


def test_the_price_of_foresight_names_the_solver_that_it_was_estimated_from():
    worse, better = ({"online_bound": 1.25, "online_regret": excess} for excess in (0.3, 0.02))
    table = results({"a": {"x": [0.4, 0.6]}, "b": {"x": [0.1, 0.3]}}, a=worse, b=better)
    words = online_words(Ranking(table).foresight["x"])
    assert "at least 18" in words
    assert words.endswith("as estimated from the runs of b.")


def test_one_trajectorys_cost_is_not_set_against_the_online_bound():
    assert cb.rank(results({"a": {"x": [0.1]}}, a={"online_bound": 1.2}))["winnable"].isna().all()


@pytest.mark.parametrize(
    "fault", [{"knows": "the whole future"}, {"use_stability": 2, "budget_stability": 1}]
)
def test_the_online_bound_says_nothing_of_foresight_or_of_broken_limits(fault):
    table = results({"a": {"x": [0.4, 0.6]}}, a={"online_bound": 1.2, "online_regret": 0.3} | fault)
    assert cb.rank(table)[["winnable", "above_online"]].isna().all(axis=None)


def test_winnable_lies_between_zero_and_the_regret():
    rows = cb.run("quick/no-limits", ["lookahead", "myopic", "lru", "never"], 3, jobs=0, bound="dp")
    table = cb.rank(rows).set_index("solver")
    assert table["winnable"].between(-1e-12, table["relative_regret"]).all()
    # Without limits, lookahead is the best policy that there is.
    assert table.loc["lookahead", ["winnable", "winnable_interval"]].abs().max() < 1e-9
