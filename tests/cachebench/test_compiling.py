import importlib
import sys
from pathlib import Path

import pytest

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
