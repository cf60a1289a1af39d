"""Under --json, standard output holds the result alone, whatever libraries and plugins print."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from typing import TextIO

import typer

from ..running.messages import unfiltered

_results: list[TextIO] = []


def reserve(context: typer.Context, asked: bool) -> bool:
    """Until the command ends, all but `print_result` goes to standard error."""
    if asked:
        context.find_root().with_resource(_reserved())
    return asked


def print_result(text: str) -> None:
    print(text, file=_results[-1] if _results else sys.stdout, flush=True)


@contextmanager
def _reserved() -> Iterator[None]:
    """Moves the descriptor too, which is what C libraries and child processes write to."""
    stream = sys.stdout
    _flush(stream)
    with os.fdopen(os.dup(1), "w") as original, redirect_stdout(sys.stderr):
        os.dup2(2, 1)
        _results.append(original if unfiltered(stream) is sys.__stdout__ else stream)
        try:
            yield
        finally:
            _results.pop()
            _flush(stream)
            os.dup2(original.fileno(), 1)


def _flush(stream: TextIO) -> None:
    stream.flush()
    if os.name == "posix":
        ctypes.CDLL(None).fflush(None)
