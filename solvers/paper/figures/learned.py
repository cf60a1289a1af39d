"""The data of figures 5 and 6, which run the registered learners."""

import tempfile
from typing import Any

import numpy as np
import pandas as pd

import cachebench as cb

from ...arrays import Floats
from ...bellman import Law
from ..learners.q_learning import QLearning
from .exact import FACTORS, greedy_cost, law_of, optimal_cost
from .known import MEANS, grid, law_in

LEARNING_SLOTS = 1000
REPEATS = 100
LEARNERS: dict[str, dict[str, Any]] = {
    "consistent": {"epsilon": 0.1, "beta": 1.0, "beta_decay": 0.1},
    "as_printed": {"as_printed": True},
}
RIVALS = {
    "mq_as_printed": "mq-learning:as_printed=true",
    "mq_consistent": "mq-learning",
    "myopic": "myopic",
    "stationary": "value-iteration",
}


def cost_after_learning(law: Law, parameters: dict[str, Any], seed: int = 0) -> Floats:
    """Each file learns for 1,000 slots. Its greedy policy is then evaluated exactly."""
    files, rng = len(law.popularity), np.random.default_rng(seed)
    storage, fetch = (
        outcomes[(rng.random((LEARNING_SLOTS, files)) * len(FACTORS)).astype(int), np.arange(files)]
        for outcomes in (law.storage, law.fetch)
    )
    requests = rng.random((LEARNING_SLOTS, files)) < law.popularity
    instance = cb.Instance(np.ones(files), requests, storage, fetch)
    learner = QLearning(cb.Setup(instance, seed), **parameters)
    cb.play(instance, learner)
    # The printed rule acts on γ Q, and the consistent one on C itself.
    weight = learner.steps.gamma if parameters.get("as_printed") else 1.0
    table = weight * learner.steps.files["factors"].T.reshape(2, 2, 2, files)
    return greedy_cost(law, table[:, :, 0] - table[:, :, 1])


def against_value_iteration() -> pd.DataFrame:
    table = grid([0.3, 0.5], [29, 36, 44], np.arange(0, 31, 2))
    table["value_iteration"] = optimal_cost(law_in(table))
    repeated = law_of(*(np.repeat(table[name].to_numpy(), REPEATS) for name in MEANS))
    for name, parameters in LEARNERS.items():
        costs = cost_after_learning(repeated, parameters).reshape(len(table), REPEATS)
        table[name] = costs.mean(axis=1)
        table[f"{name}_standard_error"] = costs.std(axis=1, ddof=1) / np.sqrt(REPEATS)
    return table


def three_blocks(realisations: int, jobs: int, progress: bool) -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as folder:
        options: dict[str, Any] = {
            "out": folder,
            "jobs": jobs,
            "progress": progress,
            "bound": False,
        }
        cb.run("paper/blocks", list(RIVALS.values()), realisations, **options)
        results = cb.load_results(folder, by_slot=True)
    for failure in results[results["status"] != "ok"].to_dict("records")[:1]:
        raise cb.SolverError(f"{failure['solver']} failed: {failure['message']}")
    first = cb.load("paper/blocks")
    table = pd.DataFrame({"slot": range(first.slots)})
    for name, solver in RIVALS.items():
        rows = results[results["solver"] == solver]
        costs = np.stack((rows["storage_by_slot"] + rows["fetch_by_slot"]).tolist())
        table[name] = costs.mean(axis=0)
    assert first.distribution is not None
    table["sample_popularity"] = [first.distribution.popularity_at(t)[0] for t in table["slot"]]
    return table
