"""Starts a server on a Unix socket in a folder of its own, and always stops it."""

import contextlib
import os
import shutil
import socket
import subprocess
import tempfile
import time
from pathlib import Path

import pytest

PATIENCE = 60


def program(name: str) -> str:
    """An ordinary user's PATH often lacks the folder of nginx."""
    found = shutil.which(name, path=os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin"]))
    if found is None or os.name != "posix":
        pytest.skip(f"{name} is not installed")
    return found


@contextlib.contextmanager
def short_folder():
    """A socket's path may have only about 100 characters, and pytest's folders can pass that."""
    with tempfile.TemporaryDirectory(prefix="cb-", dir="/tmp") as name:
        yield Path(name)


def connect(path: Path) -> socket.socket:
    link = socket.socket(socket.AF_UNIX)
    link.settimeout(PATIENCE)
    try:
        link.connect(str(path))
    except OSError:
        link.close()
        raise
    return link


@contextlib.contextmanager
def serving(command: list, listens_on: Path):
    said = listens_on.with_suffix(".out")
    with said.open("wb") as out:
        server = subprocess.Popen(command, stdout=out, stderr=out, cwd=listens_on.parent)
    try:
        give_up = time.monotonic() + PATIENCE
        while not _listens(listens_on):
            assert server.poll() is None and time.monotonic() < give_up, said.read_text()
            time.sleep(0.01)
        yield
    finally:
        server.terminate()
        server.wait(PATIENCE)


def _listens(path: Path) -> bool:
    try:
        connect(path).close()
    except OSError:
        return False
    return True
