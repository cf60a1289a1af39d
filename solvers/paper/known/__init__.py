"""The paper's policies that are given the distribution of requests and prices."""

from . import finite_horizon, value_iteration

__all__ = ["finite_horizon", "value_iteration"]
