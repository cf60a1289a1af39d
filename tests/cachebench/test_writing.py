import os
from pathlib import Path

import pytest

from cachebench.writing import write_whole

KILLED = """
import os, pathlib
from cachebench.writing import write_whole
os.fsync = lambda file: os.kill(os.getpid(), 9)
write_whole(pathlib.Path("out/a.csv"), "new")
"""


def names():
    return sorted(path.name for path in Path("out").iterdir())


@pytest.mark.skipif(os.name != "posix", reason="it kills with a signal")
def test_what_a_killed_writer_left_goes_with_the_next_write(python, write):
    write("out/a.csv", "old")
    write("out/.notes", "the user's own")
    assert python("-c", KILLED).status == -9 and len(names()) == 3
    write_whole(Path("out/b.csv"), "other")
    assert names() == [".notes", "a.csv", "b.csv"] and Path("out/a.csv").read_text() == "old"


def test_a_file_that_is_still_being_written_is_left_alone(monkeypatch):
    def write_another(file):
        monkeypatch.setattr(os, "fsync", lambda file: None)
        write_whole(Path("out/b.csv"), "second")

    monkeypatch.setattr(os, "fsync", write_another)
    write_whole(Path("out/a.csv"), "first")
    assert names() == ["a.csv", "b.csv"] and Path("out/a.csv").read_text() == "first"
