"""The same code runs compiled, on arrays, and in Python, which indexes a list far faster."""

from typing import Any, Protocol


class View(Protocol):
    def __call__(self, array: Any, shared: bool = False) -> Any:
        """A `shared` array is not copied: it is long, or is read afterwards."""


def for_numba(array: Any, shared: bool = False) -> Any:
    return array


def for_python(array: Any, shared: bool = False) -> Any:
    return memoryview(array) if shared else array.tolist()
