"""Where a path in a description leads: to a file beside it, or to one that a plugin supplies."""

import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path

from ..errors import InputError
from ..plugins.registry import discover

PathLike = str | os.PathLike[str]
_FETCHERS: dict[str, Callable[[str], PathLike | Sequence[PathLike]]] = {}


def register_location(prefix: str, fetch: Callable[[str], PathLike | Sequence[PathLike]]) -> None:
    """Let descriptions name a file as "PREFIX:NAME".

    Args:
        prefix: Two or more of a-z, 0-9 and -, starting with a letter.
        fetch: Takes NAME and returns the local path, or a list of paths for a trace of several
            files. It is called only when an instance is built, so it may download. It may raise
            `InputError`.

    Raises:
        InputError: The prefix is not of that form.
    """
    # One letter would be a drive on Windows.
    if not re.fullmatch(r"[a-z][a-z0-9-]+", prefix):
        raise InputError(f"the prefix is {prefix!r}; use two or more of a-z, 0-9 and -")
    _FETCHERS[prefix] = fetch


def locate(written: str, folder: Path) -> Path:
    if len(paths := locate_all(written, folder)) != 1:
        raise InputError(f"{written} stands for {len(paths)} files; give one here")
    return paths[0]


def locate_all(written: str, folder: Path) -> list[Path]:
    if not written.isprintable():
        raise InputError(f"the path {written!r} holds a control character; write / for \\")
    prefix, colon, name = written.partition(":")
    if colon:
        discover()
        if prefix in _FETCHERS:
            found = _FETCHERS[prefix](name)
            return [Path(found)] if isinstance(found, str | os.PathLike) else list(map(Path, found))
    path = folder / Path(written).expanduser()
    return [path if os.path.lexists(path) else folder / written.replace("\\", "/")]
