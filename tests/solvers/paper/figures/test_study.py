from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import cachebench as cb
from cachebench_solvers.paper.figures import claims, exact, learned
from tests.cases import play


def test_it_writes_six_figures_with_their_data_and_verdicts(cli, monkeypatch):
    save = Figure.savefig
    monkeypatch.setattr(Figure, "savefig", lambda *a, **given: save(*a, **given | {"dpi": 50}))
    monkeypatch.setattr(learned, "REPEATS", 5)
    assert cli("paper", "--out", "out", "--realisations", 4, "--jobs", 0).status == 0
    assert [len(list(Path("out").glob(f"figure*.{kind}"))) for kind in ("pdf", "png", "csv")] == [
        6
    ] * 3
    costs = pd.read_csv("out/figure6-three-blocks.csv")["myopic"]
    runs = [play(cb.load("paper/blocks", seed), "myopic")[0].cost for seed in range(4)]
    assert costs.sum() == pytest.approx(np.mean(runs))
    assert (
        "(as printed) meets value iteration after 1,000 slots | **fails**"
        in Path("out/claims.md").read_text()
    )


def test_the_exact_cost_of_a_policy_matches_a_simulation():
    settings = {
        "requests.files": 20_000,
        "requests.slots": 100,
        "discount": 0.9,
        "storage_price.flat": 30,
    }
    simulated = play(cb.load("paper/stationary", settings=settings), "myopic")[0].cost / 20_000
    assert exact.myopic_cost(exact.law_of(0.3, 44, 30), 0.9)[0] == pytest.approx(
        simulated, rel=0.01
    )


def test_a_verdict_follows_the_data():
    table = pd.DataFrame({"value_iteration": [100], "as_printed": [101], "consistent": [110]})
    assert [claim.holds for claim in claims.q_learning(table)] == [True, False]
