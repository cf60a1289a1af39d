"""Solvers that fail, and commands that are killed."""

import os
import random
import resource
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import pandas as pd
import pytest

import cachebench as cb
from tests.watching import PLUGIN, no_process_works_here, numbers, slotted, started, wait_for


@pytest.fixture(autouse=True)
def _interruptible():
    """A shell's background job ignores Ctrl-C, and the commands started here would inherit that."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def command(flags, **limits):
    slotted(**limits).save("slotted.npz")
    line = ["run", "slotted.npz", "--plugin", str(PLUGIN), "--out", "out", *flags.split()]
    return [sys.executable, "-m", "cachebench", *line]


def test_a_failing_solver_costs_only_its_own_row(cli):
    expected = {
        "raises": ("error", "KeyError.*misbehave.py, line"),
        "hangs": ("timeout", "time limit"),
        "crashes": ("error", "signal 9"),
        "exits": ("error", "SystemExit"),
        "overfills": ("invalid", "capacity exceeded"),
        "misshapes": ("invalid", "shape"),
        "skips": ("skipped", "not for me"),
    }
    flags = f"-s bad:how=[{','.join(expected)}] -s never --time-limit 1.5 --bound zero"
    assert cli(*command(flags, capacity=6)[3:]).status == 1
    rows = pd.read_csv("out/results.csv")
    assert rows["status"].tolist() == [*(status for status, _ in expected.values()), "ok"]
    for row, (_, reason) in enumerate(expected.values()):
        assert rows["message"][row : row + 1].str.contains(reason).all()
    assert rows["regret"].notna().tolist() == [False] * 7 + [True]
    wait_for(no_process_works_here)


def test_a_worker_killed_from_outside_costs_nothing():
    def kill():
        wait_for(started)
        os.kill(int(Path("runs.log").read_text().split()[0]), signal.SIGKILL)

    killer = threading.Thread(target=kill)
    killer.start()
    rows = cb.run(slotted(), "logged:pause=0.2", 2, plugins=PLUGIN, bound=False)
    killer.join()
    assert rows["status"].tolist() == ["ok"] * 2
    assert len(set(Path("runs.log").read_text().split())) == 2


@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_no_process_outlives_the_command_even_if_stuck_in_c(sent):
    run = subprocess.Popen(command("-s bad:how=hangs --no-bounds"), stderr=subprocess.PIPE)
    wait_for(Path("hanging").exists)
    run.send_signal(sent)
    assert b"Traceback" not in run.communicate(timeout=60)[1]
    assert run.returncode == (-9 if sent == signal.SIGKILL else 130)
    wait_for(no_process_works_here)


def test_after_a_failed_write_and_a_kill_the_same_command_gives_the_unbroken_rows(cli):
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000))

    line = command("-s logged:pause=0.02 --seeds 40 --bound zero")
    full = subprocess.run(line, preexec_fn=small_disk, capture_output=True, text=True)
    assert full.returncode == 1
    assert "repeat the command" in full.stderr and "Traceback" not in full.stderr
    chance = random.Random(0)
    for sent in (signal.SIGINT, signal.SIGKILL):
        goal, run = started() + chance.randint(3, 8), subprocess.Popen(line)
        wait_for(lambda: started() >= goal)  # noqa: B023
        time.sleep(chance.random() * 0.04)
        run.send_signal(sent)
        run.wait(60)
        wait_for(no_process_works_here)
    stored, before = len(cb.load_results("out")), started()
    assert 0 < stored < 40
    assert cli(*line[3:], "--jobs", 0).status == 0
    assert started() - before == 40 - stored
    unbroken = cb.run("slotted.npz", "logged:pause=0.02", 40, jobs=0, bound="zero", plugins=PLUGIN)
    pd.testing.assert_frame_equal(
        numbers(cb.load_results("out")), numbers(unbroken), check_exact=True
    )
    assert not Path("out/runs/waiting").exists()
