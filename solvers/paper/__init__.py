"""The solvers of Sadeghi et al. docs/solvers.md says where each departs from the printed text."""

from . import (
    figures,
    finite_horizon,
    mq_learning,
    myopic,
    q_learning,
    value_iteration,
    value_learning,
)

__all__ = [
    "figures",
    "finite_horizon",
    "mq_learning",
    "myopic",
    "q_learning",
    "value_iteration",
    "value_learning",
]
