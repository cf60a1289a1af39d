"""Drives a policy through an instance."""

from ..problem.instance import Instance
from ..problem.referee import Referee, Score
from .policy import Policy, Slot


def play(instance: Instance, policy: Policy) -> Score:
    """Show the policy each slot in turn, and return the referee's score of its decisions."""
    referee = Referee(instance)
    for t in range(instance.slots):
        referee.step(policy.decide(Slot(t, *referee.reveal())))
    return referee.score()
