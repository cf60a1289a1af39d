"""A stored run stands until something that it depends on changes."""

from pathlib import Path

import pytest

import cachebench as cb
from tests.watching import PLUGIN, slotted, started


def run(solver, instance=None, **options):
    options = {"out": "out", "jobs": 0, "bound": False} | options
    return cb.run(instance or slotted(), solver, 1, **options)


def test_only_an_edited_solver_runs_again(write, cli):
    source = PLUGIN.read_text() + "\nSHARE = 0.5\n@cb.register('mine')\nclass Mine(Logged):\n"
    source += "    def decide(self, slot):\n"
    source += "        return self.setup.fit(self.setup.rng.random(8) < SHARE)\n"

    def computed(text, more="-j 0"):
        write("mine.py", text)
        flags = f"-s mine -s logged -s lru --plugin mine.py --out out --seeds 2 --bound zero {more}"
        err = cli("run", "quick/capacity", *flags.split()).err
        return int(err.split(" computed")[0].split()[-1])

    assert computed(source) == 6
    assert computed("# A comment moves every line.\n" + source, "--time-limit 60") == 0
    assert computed(source.replace("SHARE = 0.5", "SHARE = 0.7")) == 2
    assert computed(source, "-j 0 -s logged:pause=0.01") == 2
    assert computed(source, "-j 0 --capacity 30%") == 6


@pytest.mark.parametrize(
    ("annotation", "given", "file"),
    [
        ("str = ''", ":weights=w.txt", "w.txt"),
        ("Path = Path()", ":weights=w.txt", "w.txt"),
        ("str = 'w.txt'", "", "w.txt"),
        ("tuple = ('w.txt',)", "", "w.txt"),
        ("str = ''", ":weights=model", "model/w.txt"),
    ],
)
def test_an_edit_to_a_file_that_a_parameter_names_is_noticed(write, annotation, given, file):
    source = f"""
        from pathlib import Path
        import cachebench as cb

        @cb.register("reader")
        class Reader(cb.Policy):
            def __init__(self, setup, weights: {annotation}):
                self.keep = Path({file!r}).read_text() == "keep"
                Path("runs.log").open("a").write("run ")

            def decide(self, slot):
                return slot.requested & self.keep
    """

    def hits():
        return run(f"reader{given}", plugins="reader.py")["hit_ratio"].item()

    write("reader.py", source)
    write(file, "let go")
    assert hits() == hits() == 0 and started() == 1
    write(file, "keep")
    assert hits() > 0 and len(cb.load_results("out")) == 1


def test_the_length_of_a_slot_counts_though_the_fingerprint_lacks_it():
    class Hourly(cb.Policy):
        def decide(self, slot):
            return slot.requested & (self.setup.slot_seconds < 3600)

    short, long = slotted(slot_seconds=60), slotted(slot_seconds=3600)
    assert short.fingerprint == long.fingerprint
    assert run([Hourly, "never"], short)["hit_ratio"][0] > 0
    assert run(Hourly, long)["hit_ratio"].item() == 0
    assert cb.load_results("out")["solver"].tolist() == ["Hourly"]


def test_a_stored_failure_stands_until_it_is_retried():
    class Flaky(cb.Policy):
        def decide(self, slot):
            Path("needed").read_text()
            return slot.cached

    assert run(Flaky)["status"].item() == "error"
    Path("needed").touch()
    assert run(Flaky)["status"].item() == "error"
    assert run(Flaky, retry_failed=True)["status"].item() == "ok"


def test_force_computes_a_stored_run_again():
    class Reader(cb.Policy):
        def decide(self, slot):
            return slot.requested & Path("keep").exists()

    def hits(**options):
        return run(Reader, **options)["hit_ratio"].item()

    assert hits() == 0
    Path("keep").touch()
    assert hits() == 0 < hits(force=True) == cb.load_results("out")["hit_ratio"].item()


def test_a_run_stored_without_a_bound_is_played_once_more_for_its_causes():
    assert run("logged", plugins=PLUGIN)["cause_held_in_vain"].isna().all()
    for _ in range(2):
        row = run("logged", plugins=PLUGIN, bound="dp").iloc[0]
        assert row.filter(like="cause_").sum() == pytest.approx(row["regret"]) and started() == 2
