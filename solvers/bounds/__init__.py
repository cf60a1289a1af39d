"""Bounds on the clairvoyant optimum: `dp`, `lagrangian`, `milp`, and `optimum` over all three."""

from . import dp, lagrangian, milp, optimum

__all__ = ["dp", "lagrangian", "milp", "optimum"]
