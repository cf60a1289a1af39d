"""The paper's policies that learn from the requests and prices as they come."""

from . import mq_learning, q_learning, value_learning

__all__ = ["mq_learning", "q_learning", "value_learning"]
