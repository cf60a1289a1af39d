"""A plugin file for the tests. `logged` notes each run that starts, in the file runs.log."""

import ctypes
import os
import subprocess
import sys
import time
from pathlib import Path

import cachebench as cb


@cb.register("logged")
class Logged(cb.Policy):
    def __init__(self, setup, pause=0.0):
        self.setup = setup
        with Path("runs.log").open("a") as file:
            print(os.getpid(), file=file)
        time.sleep(pause)

    def decide(self, slot):
        return slot.requested & (self.setup.rng.random(len(slot.cached)) < 0.5)


@cb.register("zero")
class Zero(cb.OfflineSolver):
    """A bound that needs no library."""

    per_request = tracks_copies = True

    def __init__(self, hangs=False):
        self.hangs = hangs

    def solve(self, instance, deadline):
        while self.hangs and not Path("go").exists():
            time.sleep(0.01)
        return cb.Solution(lower_bound=0)


@cb.register("bad")
class Bad(cb.Policy):
    def __init__(self, setup, how):
        self.how = how

    def decide(self, slot):
        if self.how == "hangs":
            subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
            Path("hanging").touch()
            ctypes.PyDLL(None).sleep(600)  # In C, holding the interpreter's lock.
        if self.how == "crashes":
            os.kill(os.getpid(), 9)
        if self.how == "exits":
            sys.exit(3)
        if self.how == "skips":
            raise cb.Skip("not for me")
        return {"overfills": ~slot.cached | True, "misshapes": slot.cached[1:]}[self.how]
