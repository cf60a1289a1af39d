"""Small instances that need no reading, and ways to watch the processes of a run."""

import os
import time
from pathlib import Path

import numpy as np
import psutil

import cachebench as cb

PLUGIN = Path(__file__).parent / "cachebench/running/solvers_that_misbehave.py"


def slotted(name="slotted", **options):
    requests = np.random.default_rng(0).random((12, 5)) < 0.4
    return cb.Instance([1, 2, 3, 4, 5], requests, 1, 7, name=name, **options)


def per_request(**options):
    rng = np.random.default_rng(0)
    timeline = cb.Timeline(rng.integers(0, 5, 60), np.sort(rng.uniform(0, 6, 60)), 6, 5)
    return cb.Instance([1, 2, 3, 4, 5], timeline, 1, 7, name="per-request", **options)


def numbers(results):
    return results.drop(columns="seconds").sort_values(
        ["instance", "seed", "solver"], ignore_index=True
    )


def started():
    return len(Path("runs.log").read_text().split()) if Path("runs.log").exists() else 0


def wait_for(condition):
    end = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.01)


def no_process_works_here():
    here = str(Path.cwd())
    found = psutil.process_iter(["cwd"])
    return not [p for p in found if p.info["cwd"] == here and p.pid != os.getpid()]
