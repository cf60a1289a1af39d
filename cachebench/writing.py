"""Files are replaced whole, so that an interruption never leaves half of one."""

import os
from pathlib import Path

from .errors import InputError

PARTIAL = ".cachebench-partial"
HARMLESS = (".DS_Store", ".gitignore", ".gitkeep")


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


def claim_folder(folder: Path, marker: str) -> None:
    """Refuse a folder that holds anything, unless the marker file shows that it is ours."""
    try:
        names = [path.name for path in folder.iterdir()]
    except FileNotFoundError:
        return
    except OSError as error:
        raise InputError(f"cannot use {folder}: {error.strerror}; give another folder") from None
    foreign = [name for name in names if not name.endswith(PARTIAL) and name not in HARMLESS]
    if foreign and marker not in names:
        raise InputError(
            f"{folder} holds other things ({min(foreign)}); give a new or empty folder"
        )
