"""Bounds on the clairvoyant optimum: `dp`, `lagrangian`, `milp`, and `optimum` over all three."""

from . import dp, optimum
from .decomposition import lagrangian
from .milp import solver

__all__ = ["dp", "lagrangian", "optimum", "solver"]
