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
    def __init__(self, setup, pause=0.0, log="runs.log"):
        self.setup = setup
        with Path(log).open("a") as file:
            print(os.getpid(), file=file)
        time.sleep(pause)

    def decide(self, slot):
        return self.setup.fit(self.setup.rng.random(len(slot.cached)) < 0.5)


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
