"""The files that a solver's parameters name, as in `weights=w.txt`. Their contents are inputs."""

import contextlib
import hashlib
import itertools
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

MOST_IN_A_FOLDER = 10_000


def named_files(value: Any) -> Iterator[object]:
    """A fingerprint of each file or folder that this value, or an item of it, names."""
    if isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from named_files(item)
    elif isinstance(value, str | os.PathLike):
        # Most text is no path, and the solver reports a file that cannot be read.
        with contextlib.suppress(OSError, ValueError, RuntimeError):
            path = Path(value).expanduser().resolve()
            if path.is_file():
                with path.open("rb") as file:
                    yield hashlib.file_digest(file, "sha256").hexdigest()
            elif path.is_dir() and not Path.cwd().is_relative_to(path):
                yield _listing(path)


def _listing(folder: Path) -> list[tuple[str, int, int]]:
    """A folder may be vast, so its files count by their names, sizes and times."""
    files = filter(Path.is_file, itertools.islice(folder.rglob("*"), MOST_IN_A_FOLDER))
    stats = ((str(file.relative_to(folder)), file.stat()) for file in files)
    return sorted((name, stat.st_size, stat.st_mtime_ns) for name, stat in stats)
