import importlib
import sys
from pathlib import Path

import numpy as np
import pytest

import cachebench as cb
from cachebench.compiling import interpreted
from cachebench.compiling.objects import Mirror
from tests.watching import slotted

CALLER = """
import cachebench as cb
import callee
from callee import base

@cb.kernel()
def twice():
    return 2 * {}
"""
EDITS = {
    "a kernel": ("import cachebench as cb\n@cb.kernel()\ndef base():\n    return {}\n", "base()"),
    "an njit helper": ("import numba\n@numba.njit\ndef base():\n    return {}\n", "base()"),
    "an array": (
        "import numpy\nbase = numpy.array([0] * 2000 + [{}] + [0] * 2000)\n",
        "base[2000]",
    ),
    "a module's constant": ("base = {}\n", "callee.base"),
}


@pytest.fixture
def caller(tmp_path, monkeypatch):
    """Imports the caller anew, as the next process would."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def forget():
        for name in ("caller", "callee"):
            sys.modules.pop(name, None)

    def load():
        forget()
        importlib.invalidate_caches()
        return importlib.import_module("caller").twice

    yield load
    forget()


@pytest.mark.parametrize("edited", EDITS)
def test_a_cached_kernel_follows_an_edit_in_another_file(write, caller, edited):
    source, use = EDITS[edited]
    write("caller.py", CALLER.format(use))
    for value, from_disk in ((1, False), (1, True), (20, False)):
        write("callee.py", source.format(value))
        twice = caller()
        assert twice() == 2 * value
        assert bool(twice.dispatcher.stats.cache_hits) == from_disk


@pytest.mark.parametrize("kept", [0, 100])
def test_a_damaged_cache_is_compiled_again(write, caller, kept):
    write("caller.py", CALLER.format("base"))
    write("callee.py", "base = 4\n")
    first = caller()
    first()
    files = list(Path(first.dispatcher.stats.cache_path).glob("caller.*.nb?"))
    assert files
    for path in files:
        path.write_bytes(path.read_bytes()[:kept])
    assert caller()() == 8


def mixing_kernels():
    @cb.kernel()
    def ratio(a, b):
        return a / b

    @cb.kernel()
    def mixed(keys, zero):
        return keys[0] * np.uint64(0x9E3779B97F4A7C15), ratio(1.0, zero)

    return ratio, mixed


@pytest.mark.filterwarnings("error")
def test_interpreted_kernels_compile_nothing_and_wrap_and_divide_as_machine_code_does():
    (ratio, mixed), keys = mixing_kernels(), np.array([2**40 + 1], np.uint64)
    with interpreted():
        in_python = mixed(keys, zero=0.0)
    assert not {"dispatcher"} & {*vars(ratio), *vars(mixed)}
    assert in_python == mixed(keys, 0.0) == ((2**40 + 1) * 0x9E3779B97F4A7C15 % 2**64, np.inf)
    assert mixed.dispatcher.signatures


class Counter:
    compiled, count = True, 0


@cb.kernel()
def count_up(counter):
    counter.count += 1
    return counter.count


@cb.kernel(reorder_sums=True)
def doubled(value):
    return value + value


def test_what_python_cannot_repeat_is_compiled_all_the_same():
    mirror = Mirror(Counter())
    with interpreted():
        assert (count_up(mirror), count_up(mirror), doubled(2.0)) == (1, 2, 4)
    assert doubled.dispatcher.signatures


UNWRITABLE = """
import cachebench as cb
from callee import base

@cb.register("mine")
class Mine(cb.OfflineSolver):
    def __init__(self, copy):
        pass

    def solve(self, instance, deadline):
        return cb.Solution(lower_bound=base())
"""


def test_a_command_says_once_that_machine_code_cannot_be_kept(cli, write, monkeypatch):
    write("mine.py", UNWRITABLE)
    write("callee.py", EDITS["a kernel"][0].format(0))
    write("__pycache__", "A file in the folder's place stops even root.")
    monkeypatch.setenv("XDG_CACHE_HOME", str(Path("__pycache__").absolute()))
    monkeypatch.setenv("HOME", str(Path("__pycache__").absolute()))
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    slotted().save("a.npz")
    ended = cli(
        *["run", "a.npz", "-s", "mine:copy=[1,2]", "--plugin", "mine.py", "--no-bounds", "-j", "2"]
    )
    assert ended.status == 0 and ended.err.count("NUMBA_CACHE_DIR") == 1


def test_a_function_without_a_file_is_compiled_in_silence(caplog):
    assert cb.kernel()(eval("lambda: 4"))() == 4 and not caplog.records
