"""A bound that does not fit in memory costs no policy its row."""

import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import cachebench as cb
from tests.watching import PLUGIN, no_process_works_here, slotted, started, wait_for

GREEDY = """
import os
from pathlib import Path
import cachebench as cb

def take_memory(how):
    if Path("roomy").exists():
        return
    if how == "refused":
        cb.require_memory(2**60, "the bracket")
    if how == "fails":
        bytearray(2**60)
    if how == "kills-all":  # As a container does that ends all its processes together.
        os.kill(os.getppid(), 9)
    os.kill(os.getpid(), 9)

@cb.register("greedy-bound")
class GreedyBound(cb.OfflineSolver):
    def __init__(self, how):
        self.how = how

    def solve(self, instance, deadline):
        take_memory(self.how)
        return cb.Solution(lower_bound=0)

@cb.register("greedy")
class Greedy(cb.Policy):
    def __init__(self, setup, how):
        take_memory(how)

    def decide(self, slot):
        return slot.cached
"""


@pytest.fixture(autouse=True)
def _files(write):
    write("greedy.py", GREEDY)
    slotted().save("a.npz")


def test_after_a_refused_bound_no_bounds_works_in_the_same_folder(cli):
    flags = ["run", "a.npz", "-s", "never", "--plugin", "greedy.py", "-j", "0", "--out", "out"]
    refused = cli(*flags, "--bound", "greedy-bound:how=refused")
    assert refused.status == 1 and "--no-bounds" in refused.err
    again = cli(*flags, "--no-bounds")
    assert again.status == 0 and "1 reused" in again.err and "failed" not in again.out + again.err
    assert pd.read_csv("out/results.csv")["cost"].item() > 0


@pytest.mark.parametrize(("how", "jobs"), [("refused", 0), ("fails", 0), ("killed", 1)])
def test_a_failure_for_want_of_memory_is_not_reused(how, jobs):
    def row(jobs):
        solver = f"greedy:how={how}"
        return cb.run("a.npz", solver, plugins="greedy.py", bound=False, jobs=jobs, out="out")

    assert "memory" in row(jobs)["message"].item()
    Path("roomy").touch()
    assert row(0)["status"].item() == "ok"


def test_where_memory_is_short_the_policies_are_stored_before_the_bound_starts():
    code = f"""if True:
        import psutil, types, cachebench as cb
        psutil.virtual_memory = lambda: types.SimpleNamespace(available=2**26)
        cb.run("a.npz", "logged:pause=[0,0.01,0.02]", 1, bound="greedy-bound:how=kills-all",
               plugins=[{str(PLUGIN)!r}, "greedy.py"], jobs=2, out="out")
    """
    assert subprocess.run([sys.executable, "-c", code]).returncode == -9
    wait_for(no_process_works_here)
    assert started() == 3 and len(set(Path("runs.log").read_text().split())) == 1
    assert cb.load_results("out")["status"].tolist() == ["ok"] * 3
