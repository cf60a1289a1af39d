"""For tests that need the published traces, but nothing else from ../shared."""

import os
from pathlib import Path

import pytest

from cachebench.describing.targets import resolve

needs_traces = pytest.mark.skipif(
    not Path(os.environ["CACHEBENCH_TRACES"]).is_dir(),
    reason="the published traces are absent; run `make traces`, and set CACHEBENCH_TRACES",
)


def instances_of(suite):
    """Each in turn, at seed 0. A trace that several share is read once."""
    recipes = resolve(suite).recipes
    while recipes:
        yield recipes.pop(0).build(0)[0]
