import re
from pathlib import Path

import pandas as pd
import pytest

import cachebench as cb
from cachebench.reporting.sections.curves import verdict
from cachebench.results.ranking import Ranking
from cachebench.results.sweeps import find_sweeps
from tests.made_results import results


def sweeps(regrets, labels=("1 GB", "200 MB", "5GB"), rent=0.25, capacities=None, **extra):
    """From {solver: a regret for each capacity}. A cost is 1 more."""
    names = {f"web[limits.capacity={label}]": label for label in labels}
    rows = results(
        {s: {n: [r] for n, r in zip(names, own, strict=True)} for s, own in regrets.items()},
        **extra,
    )
    rows = rows.assign(
        capacity_cost=rent, **{"instance.limits.capacity": rows["instance"].map(names)}
    )
    if capacities:
        rows["capacity"] = rows["instance"].map(dict(zip(names, capacities, strict=True)))
    return find_sweeps(Ranking(rows).instances)


def test_the_cheapest_size_and_the_saving_match_a_count_by_hand(cli, write, quick_fonts):
    # Three files in turn, 30 requests. LRU misses all of them unless all three fit.
    write("loop.csv", "time,id\n" + "".join(f"{t},{t % 3}\n" for t in range(30)))
    flags = "--per-request --slot-requests 10 --capacity [4,2,3] --capacity-price 0.5 --no-bounds"
    ended = cli("run", "loop.csv", *flags.split(), "-s", "lru", "-s", "never", "--jobs", 0)
    cost = 3 + 3 * 2.9 * 0.5  # The bill ends at the last request, after 2.9 slots.
    assert " ".join(ended.out.split()).startswith(
        f"loop, by capacity The cheapest choice is lru with capacity 3, at a cost of {cost:g}. "
        "That saves 75.5% over no cache (30)."
    )
    assert re.search(r"^lru +32.9 \(0%\) +7.35 \(90%\) +8.8 \(90%\)$", ended.out, re.M)
    figures = {path.name for path in Path("results/loop/figures").glob("*.pdf")}
    assert figures == {"curves-cost.pdf", "curves-hit-ratio.pdf"}


def test_the_chart_has_a_line_a_policy_the_bracket_and_the_cheapest_point(drawn):
    settings = {"limits.capacity": [20, 5, 10], "capacity_price.per_size": 1}
    rows = cb.run(
        "quick/capacity", ["lru", "gdsf"], 2, settings=settings, jobs=0, bound="lagrangian"
    )
    cb.report(rows)
    chart, size = drawn["curves-cost"], "instance.limits.capacity"
    means = rows.groupby(["solver", size])["cost"].mean()
    for series in chart.series:
        assert series.x == [5, 10, 20] and series.y == pytest.approx(means[series.solver].tolist())
    bracket = rows.groupby(size)[["lower_bound", "upper_bound"]].mean().to_numpy()
    assert len(chart.series) == 2 and bracket == pytest.approx(pd.DataFrame(chart.band).to_numpy())
    assert chart.mark == pytest.approx((means.idxmin()[1], means.min()))


def test_points_are_ordered_by_their_amounts_in_one_unit():
    (sweep,) = sweeps({"a": [1, 2, 3]})
    assert sweep.places == [2e8, 1e9, 5e9] and sweep.points[0].label == "200 MB"
    (mixed,) = sweeps({"a": [1, 2, 3]}, labels=("5%", "1 GB", "10%"))
    assert mixed.places is None and len(mixed.points) == 3
    assert not sweeps({"a": [1, 2]}, labels=("zipf", "uniform"))


@pytest.mark.parametrize(
    "fault",
    [
        {"knows": "the whole future"},
        {"knows": "a distribution fitted to the whole trace"},
        {"knows": "the catalogue"},
        {"knows": "the past, as the real cache"},
        {"use_mean_backhaul": 2, "budget_mean_backhaul": 1},
    ],
)
def test_foresight_or_a_broken_limit_is_no_pick(fault):
    (sweep,) = sweeps({"cheat": [0, 0, 0], "fair": [1, 2, 3]}, cheat=fault)
    assert verdict(sweep).startswith(
        "The cheapest choice is fair with capacity 1 GB, at a cost of 2."
    )


@pytest.mark.parametrize(
    ("regrets", "rent", "words"),
    [
        (
            {"a": [1, 2, 3], "never": [1.1] * 3},
            0.25,
            "The cheapest choice is no cache, at a cost of 1.85.",
        ),
        ({"a": [1, 2, 3]}, 0.25, "Add -s never"),
        ({"a": [2, 3, 1]}, 0.25, "try a larger one"),
        ({"a": [2, 3, 1]}, 0, "--capacity-price sets its rent"),
        ({"a": [1, 2, 3], "b": [1, 2, 4]}, 0.25, "a (tied with 1 other)"),
        ({"a": [None] * 3}, 0.25, "none is the cheapest"),
    ],
)
def test_the_sentence_says_what_limits_it(regrets, rent, words):
    assert words in verdict(*sweeps(regrets, rent=rent))


def test_of_equals_the_simpler_policy_is_named():
    equals = ["adaptive", "reuse", "ttl:seconds=600", "ttl:seconds=60", "lru"]
    for count, simplest in ((5, "lru"), (4, "ttl:seconds=60")):
        (sweep,) = sweeps(dict.fromkeys(equals[:count], (1, 2, 3)))
        assert sweep.cheapest.pick == simplest
        assert cb.rank(sweep.cheapest.trials.rows)["solver"][0] == simplest


@pytest.mark.parametrize(
    ("labels", "capacities"),
    [(("5GB", "1 GB", "200 MB"), None), (("none", "1 GB", "5%"), [None, 1e9, 2e8])],
)
def test_of_equals_the_smaller_size_is_named(labels, capacities):
    (sweep,) = sweeps({"a": [1, 1 - 1e-14, 1]}, labels, capacities=capacities)
    assert sweep.cheapest.label == labels[-1]


def test_a_second_key_gives_a_curve_for_each_of_its_values():
    points = {f"x[a={a},b={b}]": (a, b) for a in (1, 2, 3) for b in ("up", "down")}
    rows = results({"s": {name: [0.1] for name in points}})
    rows[["instance.a", "instance.b"]] = pd.DataFrame(list(points.values()))
    found = find_sweeps(Ranking(rows).instances)
    assert [(s.name, s.key, s.places) for s in found] == [
        (f"x[b={b}]", "a", [1, 2, 3]) for b in ("up", "down")
    ]
