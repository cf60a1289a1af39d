"""The solvers of Sadeghi et al. docs/solvers.md says where each departs from the printed text."""

from . import finite_horizon, mq_learning, myopic, q_learning, value_iteration, value_learning

__all__ = [
    "finite_horizon",
    "mq_learning",
    "myopic",
    "q_learning",
    "value_iteration",
    "value_learning",
]
