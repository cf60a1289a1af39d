import numpy as np
import pytest

import cachebench as cb
from cachebench.plugins.specs import single
from tests.cases import VARIANTS, play

LEARNERS = [
    name
    for name in VARIANTS
    if issubclass(cls := single(name).cls, cb.Policy) and not cls.needs_distribution
]


@pytest.mark.parametrize("name", LEARNERS)
def test_no_learner_holds_a_file_of_a_trace_before_its_first_request(name):
    """A negative rent in every third slot pays for holding any file."""
    file = np.arange(600) // 3 + np.random.default_rng(0).integers(0, 9, 600)
    line = cb.Timeline(file, np.arange(600) / 10, 60, 210)
    rent = np.where(np.arange(60) % 3, 0.1, -2)[:, None]
    instance = cb.Instance(np.ones(210), line, cb.Price(flat=rent), 1, capacity=40)
    score = play(instance, name)[0]
    assert score.held_unseen == 0 and score.hit_ratio > 0
