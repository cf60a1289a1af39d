import os
import random
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import psutil
import pytest

import cachebench as cb

PLUGIN = Path(__file__).with_name("solvers_that_misbehave.py")
SOLVERS = ["mq-learning", "adaptive", "logged", "lagrangian"]
TARGETS = ["quick/capacity", "quick/mean-capacity"]


@pytest.fixture(autouse=True)
def _interruptible():
    """A shell's background job ignores Ctrl-C, and the commands started here would inherit that."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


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


def command(*more):
    return [sys.executable, "-m", "cachebench", "run", "--plugin", str(PLUGIN), *map(str, more)]


def test_jobs_and_the_order_of_solvers_change_no_number():
    one, two, none = (
        numbers(cb.run(TARGETS, solvers, 2, jobs=jobs, plugins=PLUGIN))
        for jobs, solvers in ((1, SOLVERS), (2, SOLVERS[::-1]), (0, SOLVERS))
    )
    assert (one["status"] == "ok").all()
    pd.testing.assert_frame_equal(one, two, check_exact=True)
    pd.testing.assert_frame_equal(one, none, check_exact=True)


def test_a_dask_cluster_gives_the_same_numbers_and_outlives_a_killed_worker(write, tmp_path):
    def start(*arguments):
        Path("cluster").mkdir(exist_ok=True)
        line = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--no-dashboard"]
        line += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", "address.json"]
        return subprocess.Popen(line, cwd="cluster", stderr=subprocess.DEVNULL)

    write("mine.py", PLUGIN.read_bytes())
    solvers = [*SOLVERS[:2], f"logged:pause=0.2,log={tmp_path / 'runs.log'}"]
    nodes = [start("scheduler", "--port", "0")]
    try:
        nodes += [start("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
        from distributed import Client

        with Client(scheduler_file="cluster/address.json") as client:
            client.wait_for_workers(2, timeout=60)
            address = client.scheduler.address
        flags = [part for solver in solvers for part in ("-s", solver)]
        line = [
            *command()[:4],
            *TARGETS,
            *flags,
            "--plugin",
            "mine.py",
            "--seeds",
            "6",
            "--out",
            "out",
        ]
        run = subprocess.Popen([*line, "--scheduler", address], stdout=subprocess.DEVNULL)
        nodes.append(run)
        wait_for(lambda: started() >= 2)
        Path("mine.py").unlink()  # The workers need no shared disk.
        nodes[1].kill()
        assert run.wait(120) == 0
        wait_for(lambda: not psutil.Process(nodes[2].pid).children())
    finally:
        for node in nodes:
            node.kill()
            node.wait()
    local = cb.run(TARGETS, solvers, 6, jobs=2, plugins=PLUGIN)
    pd.testing.assert_frame_equal(numbers(cb.load_results("out")), numbers(local), check_exact=True)


def test_a_failing_solver_costs_only_its_own_row(cli):
    ways = "bad:how=[raises,hangs,crashes,exits,overfills,misshapes,skips]"
    ended = cli(
        *command(
            "quick/capacity",
            "-s",
            ways,
            "-s",
            "lru",
            "--seeds",
            1,
            "--time-limit",
            2,
            "--out",
            "out",
        )[3:]
    )
    rows = pd.read_csv("out/results.csv")
    assert ended.status == 1
    assert rows["status"].tolist() == [
        "error",
        "timeout",
        "error",
        "error",
        "invalid",
        "invalid",
        "skipped",
        "ok",
    ]
    reasons = [
        "KeyError.*misbehave.py, line",
        "time limit",
        "signal 9",
        "SystemExit",
        "capacity exceeded",
        "shape",
        "not for me",
    ]
    for row, reason in enumerate(reasons):
        assert rows["message"][row : row + 1].str.contains(reason).all()
    assert rows["regret"].notna().tolist() == [False] * 7 + [True]
    wait_for(no_process_works_here)


def test_a_worker_killed_from_outside_costs_nothing():
    run = subprocess.Popen(
        command("quick/capacity", "-s", "logged:pause=0.3", "--seeds", 3, "--out", "out")
    )
    wait_for(started)
    os.kill(int(Path("runs.log").read_text().split()[0]), signal.SIGKILL)
    assert run.wait(120) == 0
    assert cb.load_results("out")["status"].tolist() == ["ok"] * 3


@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_no_process_outlives_the_command_even_if_stuck_in_c(sent):
    run = subprocess.Popen(
        command("quick/capacity", "-s", "bad:how=hangs", "--no-bounds"), stderr=subprocess.PIPE
    )
    wait_for(Path("hanging").exists)
    run.send_signal(sent)
    assert b"Traceback" not in run.communicate(timeout=60)[1]
    assert run.returncode == (-9 if sent == signal.SIGKILL else 130)
    wait_for(no_process_works_here)


def test_after_kills_and_a_failed_write_the_same_command_gives_the_unbroken_rows():
    line = command(
        "quick/capacity",
        "-s",
        "logged:pause=0.03",
        "--seeds",
        60,
        "-j",
        2,
        "--bound",
        "dp",
        "--out",
        "out",
    )

    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    unbroken = numbers(
        cb.run("quick/capacity", "logged:pause=0.03", 60, jobs=2, bound="dp", plugins=PLUGIN)
    )
    full = subprocess.run(line, preexec_fn=small_disk, capture_output=True, text=True)
    assert (
        full.returncode == 1
        and "repeat the command" in full.stderr
        and "Traceback" not in full.stderr
    )
    chance = random.Random(0)
    for sent in (signal.SIGKILL, signal.SIGINT, signal.SIGKILL, signal.SIGKILL):
        goal, run = started() + chance.randint(1, 6), subprocess.Popen(line)
        wait_for(lambda: started() >= goal)  # noqa: B023
        time.sleep(chance.random() * 0.04)
        run.send_signal(sent)
        run.wait(60)
        wait_for(no_process_works_here)
    stored, before = len(cb.load_results("out")), started()
    assert 0 < stored < 60
    assert subprocess.run(line, capture_output=True).returncode == 0
    assert started() - before == 60 - stored
    pd.testing.assert_frame_equal(numbers(cb.load_results("out")), unbroken, check_exact=True)


def test_only_an_edited_solver_runs_again(write, cli):
    source = PLUGIN.read_text() + "\nSHARE = 0.5\n@cb.register('mine')\nclass Mine(Logged):\n"
    source += "    def decide(self, slot):\n"
    source += "        return self.setup.fit(self.setup.rng.random(8) < SHARE)\n"

    def computed(text, *more):
        write("mine.py", text)
        solvers = ["-s", "mine", "-s", "logged", "-s", "lru"]
        err = cli(
            "run",
            "quick/capacity",
            *solvers,
            "--plugin",
            "mine.py",
            "--out",
            "out",
            "--seeds",
            2,
            *more,
        ).err
        return int(err.split(" computed")[0].split()[-1])

    assert computed(source) == 6
    assert computed("# A comment moves every line.\n" + source, "--time-limit", 60) == 0
    assert computed(source.replace("SHARE = 0.5", "SHARE = 0.7")) == 2
    assert computed(source, "-s", "logged:pause=0.01") == 2
    assert computed(source, "--capacity", "30%") == 6


def test_a_stored_failure_stands_until_it_is_retried():
    class Flaky(cb.Policy):
        def decide(self, slot):
            Path("needed").read_text()
            return slot.cached

    def status(**options):
        return cb.run("quick/capacity", Flaky, 1, out="out", jobs=0, **options)["status"].item()

    assert status() == "error"
    Path("needed").touch()
    assert (status(), status(retry_failed=True)) == ("error", "ok")


def test_force_computes_a_stored_run_again():
    class Reader(cb.Policy):
        def decide(self, slot):
            return self.setup.fit(slot.requested & Path("keep").exists())

    def hits(**options):
        rows = cb.run("quick/capacity", Reader, 1, out="out", jobs=0, bound=False, **options)
        return rows["hit_ratio"].item()

    assert hits() == 0
    Path("keep").touch()
    assert hits() == 0 < hits(force=True) == cb.load_results("out")["hit_ratio"].item()


def test_a_bound_is_computed_once_for_each_trajectory_on_one_thread():
    class Counted(cb.OfflineSolver):
        def solve(self, instance, deadline):
            with Path("runs.log").open("a") as file:
                print(
                    os.environ["OPENBLAS_NUM_THREADS"] + os.environ["NUMBA_NUM_THREADS"], file=file
                )
            return cb.Solution(lower_bound=7)

    results = cb.run(cb.load("quick/capacity"), ["lru", "fifo"], 3, bound=Counted, jobs=2)
    assert Path("runs.log").read_text() == "11\n"
    assert (results["regret"] == results["cost"] - 7).all()


def test_grids_give_a_column_for_each_parameter_on_the_same_draws():
    grid = {"limits.capacity": ["20%", "60%"]}
    results = cb.run(
        "quick/capacity", ["finite-horizon:h=[0,2]", "never"], 1, settings=grid, bound=False, jobs=0
    )
    assert results["solver.h"].dropna().tolist() == [0, 2, 0, 2]
    assert results["instance.limits.capacity"].tolist() == ["20%"] * 3 + ["60%"] * 3
    assert results.loc[results["solver"] == "never", "cost"].nunique() == 1
    assert results["regret"].isna().all()
