"""Where a path in a description leads: to a file beside it, or to one that a plugin supplies."""

import os
import re
from collections.abc import Callable
from pathlib import Path

from ..errors import InputError
from ..plugins.registry import discover

_FETCHERS: dict[str, Callable[[str], str | os.PathLike[str]]] = {}


def register_location(prefix: str, fetch: Callable[[str], str | os.PathLike[str]]) -> None:
    """Let descriptions name a file as "PREFIX:NAME". `fetch(NAME)` returns its local path.

    It is called only when an instance is built, so it may download. It may raise `InputError`.
    """
    # One letter would be a drive on Windows.
    if not re.fullmatch(r"[a-z][a-z0-9-]+", prefix):
        raise InputError(f"the prefix is {prefix!r}; use two or more of a-z, 0-9 and -")
    _FETCHERS[prefix] = fetch


def locate(written: str, folder: Path) -> Path:
    if not written.isprintable():
        raise InputError(f"the path {written!r} holds a control character; write / for \\")
    prefix, colon, name = written.partition(":")
    if colon:
        discover()
        if prefix in _FETCHERS:
            return Path(_FETCHERS[prefix](name))
    path = folder / Path(written).expanduser()
    return path if path.exists() else folder / written.replace("\\", "/")
