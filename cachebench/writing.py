"""Files are replaced whole, so that an interruption never leaves half of one."""

import os
from pathlib import Path

from .errors import InputError

PARTIAL = ".cachebench-partial"


def write_whole(path: Path, content: bytes | str) -> None:
    partial = path.with_name(f".{path.name}.{os.getpid()}{PARTIAL}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except (FileExistsError, IsADirectoryError, NotADirectoryError, PermissionError) as error:
        raise InputError(f"cannot write {path}: {error.strerror}; give another path") from None
    finally:
        if os.path.exists(partial):  # noqa: PTH110 (it never raises)
            partial.unlink()
