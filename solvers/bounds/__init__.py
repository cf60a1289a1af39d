"""Bounds on the clairvoyant optimum: `dp`, `lagrangian`, `milp`, and `optimum` over all three."""

from . import dp, milp_solver, optimum
from .decomposition import lagrangian

__all__ = ["dp", "lagrangian", "milp_solver", "optimum"]
