"""NumPy files, read without pickle."""

import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..machine.ceilings import require_memory


def read_arrays(path: Path) -> dict[str, NDArray[Any]]:
    """The arrays of an .npz file, or the one of an .npy file under the name ""."""
    try:
        with path.open("rb") as file:
            if file.read(6) == b"\x93NUMPY":
                # Mapped first, so that a false shape in the header allocates nothing.
                return {"": np.array(np.load(path, mmap_mode="r", allow_pickle=False))}
            with zipfile.ZipFile(file) as archive:
                expanded = sum(member.file_size for member in archive.infolist())
            require_memory(4 * expanded, f"expanding {path}", "fewer slots or files")
            file.seek(0)
            with np.load(file, allow_pickle=False) as arrays:
                return {name: np.asarray(arrays[name]) for name in arrays.files}
    except InputError:
        raise
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise InputError(f"{path}: {error.strerror}; check the path") from None
    except Exception as error:  # The two libraries raise a dozen kinds on damaged files.
        raise InputError(
            f"{path} is damaged, cut short, or not plain NumPy arrays ({error}); "
            "save it again with numpy.savez or numpy.save, from arrays of numbers"
        ) from None


def require_version(arrays: dict[str, NDArray[Any]], newest: int, path: Path) -> None:
    """Takes `format_version` out of the arrays."""
    found = arrays.pop("format_version", np.array(newest)).tolist()
    if found not in range(1, newest + 1):
        raise InputError(f"{path} has format version {found}, past {newest}; upgrade cachebench")
