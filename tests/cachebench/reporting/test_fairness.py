"""Solvers that cannot be deployed are marked, ranked apart, and never named the best."""

from pathlib import Path

import pytest

import cachebench as cb
from cachebench.reporting.summary import summary
from cachebench.results.ranking import Ranking
from tests.made_results import results

MARKS = {
    "the whole future": "sees the future",
    "a distribution fitted to the whole trace": "saw the whole trace",
    "the catalogue": "knows the catalogue",
}


def said(rows, against=None):
    return " ".join(summary(Ranking(rows, against), []).split())


@pytest.mark.parametrize(("knows", "instances"), list(zip(MARKS, ["x", "x", "xy"], strict=True)))
def test_what_cannot_be_deployed_is_ranked_below_and_marked(knows, instances, drawn):
    regrets = {"cheat": [0.0, 0.1], "fair": [0.5, 0.6], "shaky": [0.2, None], "dead": [None] * 2}
    rows = results(
        {solver: dict.fromkeys(instances, own) for solver, own in regrets.items()},
        cheat={"knows": knows},
    )
    for table in (cb.rank(rows)[:4], cb.rank(rows, overall=True)):
        assert table["solver"].tolist() == ["fair", "shaky", "dead", "cheat"]
        assert table["rank"].dropna().tolist() == [1, 2, 3]
        assert table["group"].iloc[-1] == "undeployable"
    cb.report(rows)
    for text in (said(rows), Path("report/report.md").read_text()):
        assert "fair has the least regret" in text and "cheat has the least" not in text
        assert text.index("Cannot be deployed") < text.index(MARKS[knows])
    assert "Cannot be deployed" in Path("report/tables/ranking.tex").read_text()
    assert [series.solver for series in drawn["ranking"].series if not series.hollow] == ["fair"]


def test_one_run_with_the_catalogue_marks_the_solver():
    knows = {"knows": ["the past", "the catalogue"]}
    rows = results({"cheat": {"x": [0.1, 0.1]}, "fair": {"x": [0.5, 0.5]}}, cheat=knows)
    assert cb.rank(rows)["solver"].tolist() == ["fair", "cheat"]


def test_with_nothing_that_can_be_deployed_none_is_named():
    text = said(results({"cheat": {"x": [0.1]}}, cheat={"knows": "the whole future"}))
    assert "Cannot be deployed" in text and "none is named the best" in text


def test_without_bounds_the_best_run_is_one_that_can_be_deployed():
    regrets = {"cheat": {"x": [0.0]}, "fair": {"x": [1.0]}, "poor": {"x": [2.0]}}
    rows = results(regrets, cheat={"knows": "the whole future"})
    rows[["regret", "relative_regret", "lower_bound", "upper_bound"]] = float("nan")
    assert cb.rank(rows, overall=True)["above_best"].tolist() == [0, 0.5, -0.5]


def test_a_generators_distribution_is_ranked_with_the_rest_and_the_best_learner_is_named():
    rows = results({"told": {"x": [0.1]}, "b": {"x": [0.5]}}, told={"knows": "the distribution"})
    assert cb.rank(rows)["group"].tolist() == ["kept", "kept"]
    assert "told is given the distribution" in said(rows)
    assert "Of the policies that are not, b is the best" in said(rows)


def test_a_long_ranking_is_cut_in_its_largest_group_and_hides_no_other():
    regrets = {f"s{i}": {"x": [i + 1.0]} for i in range(60)} | {"cheat": {"x": [0.0]}}
    text = said(results(regrets, cheat={"knows": "the catalogue"}), against="s59")
    assert "61 cheat" in text and "60 s59" in text and "s58" not in text


@pytest.mark.parametrize(("regret", "wins"), [(0.1, True), (0.4, False)])
def test_a_headline_says_that_solvers_ran_on_different_instances(regret, wins):
    text = said(results({"lru": {"x": [0.3], "y": [0.5]}, "mine": {"x": [regret]}}))
    assert "lru has the least regret of those that have every run" in text
    assert ("mine lacks some runs, but does better than lru on those" in text) == wins


def test_a_proven_optimum_is_rounded_and_names_no_method():
    bounds = dict.fromkeys(("lower_bound", "upper_bound"), 0.136883108455)
    text = said(results({"lru": {"x": [0.3]}}, lru=bounds))
    assert "The optimum is 0.136883, which is proven." in text
