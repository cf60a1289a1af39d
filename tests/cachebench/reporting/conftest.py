import pytest

from cachebench.reporting import figures
from cachebench.reporting.writers import page
from tests.made_results import results

AWKWARD = [
    "<img src=x onerror=alert(1)></script><b>x</b>",
    r"$\frac{a_b$ & 100% #1 \input{x}",
    "**bold** | [link](x) `code` _it_",
    "=SUM(A1)",
]


@pytest.fixture
def drawn(monkeypatch, request):
    """The charts that would be saved. Drawing them takes most of a report's time."""
    charts = {}
    monkeypatch.setattr(figures, "_save", lambda chart, *_: charts.update({chart.name: chart}))
    if "browser" not in request.fixturenames:  # The script is 5 MB, in every page.
        monkeypatch.setattr(page, "get_plotlyjs", str)
    return charts


@pytest.fixture
def awkward():
    """Results whose solvers, instances and notes are code in some format."""
    regrets = {name: {other: [i / 10] for other in AWKWARD} for i, name in enumerate(AWKWARD)}
    return results(regrets, **{name: {"note": name} for name in AWKWARD})


@pytest.fixture
def crowd():
    """Results for so many solvers, with long names, two groups, and every column filled."""

    def make(count, instances="xy"):
        names = [f"my-learner:as_printed=true,beta={i / 100},gamma=0.9" for i in range(count)]
        regrets = {
            name: {instance: [i + 1.1, i + 1.3, 1.2 * i + 1.2] for instance in instances}
            for i, name in enumerate(names)
        }
        every = {"online_bound": 1.5, "hit_ratio": 0.625, "byte_hit_ratio": 0.5, "seconds": 0.0123}
        extra = dict.fromkeys(names, every)
        for limit in ("mean_capacity", "stability", "mean_backhaul"):
            extra[names[0]] = extra[names[0]] | {f"use_{limit}": 2, f"budget_{limit}": 1}
        return results(regrets, **extra)

    return make
