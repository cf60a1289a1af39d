"""The solvers of Sadeghi et al. docs/solvers.md says where each departs from the printed text."""

from . import figures, known, learners, myopic

__all__ = ["figures", "known", "learners", "myopic"]
