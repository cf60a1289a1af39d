"""Array types, and the checks that turn a user's values into them."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .errors import InputError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]
Lines = Ints | range
ArrayT = TypeVar("ArrayT", bound=NDArray[Any])


def frozen(array: ArrayT) -> ArrayT:
    array.setflags(write=False)
    return array


def given_or_empty(array: NDArray[Any] | None, kind: type) -> NDArray[Any]:
    """Compiled code takes an empty array for one that is absent, so that it compiles only once."""
    return frozen(np.zeros(0, dtype=kind)) if array is None else array


def refuse_any(bad: Mask, values: NDArray[Any], name: str, fix: str) -> None:
    """Name the first bad entry, if there is one."""
    if bad.any():
        index = tuple(int(i) for i in np.unravel_index(np.argmax(bad), bad.shape))
        place = f"{name}[{', '.join(map(str, index))}]" if index else name
        raise InputError(f"{place} is {values[index].item()!r}; {fix}")


def real_array(value: object, name: str) -> NDArray[Any]:
    try:
        array = np.asarray(value)
    except ValueError:
        raise InputError(f"{name} has rows of unequal length; give a regular array") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} holds {array.dtype} values; give real numbers")
    return array


def finite(value: object, name: str) -> Floats:
    """A private float copy of `value`."""
    array = np.array(real_array(value, name), dtype=np.float64, order="C")
    refuse_any(~np.isfinite(array), array, name, "use a finite number")
    return array


def durations(value: object, name: str, allow_nan: bool = False) -> Floats:
    """A private float copy of lengths of time, which may be infinite."""
    array = np.array(real_array(value, name), dtype=np.float64, order="C")
    bad = array < 0 if allow_nan else ~(array >= 0)
    refuse_any(bad, array, name, "give a time of 0 or more, in slots")
    return array


def scalar(value: object, name: str) -> float:
    array = finite(value, name)
    if array.size != 1:
        raise InputError(f"{name} has shape {array.shape}; give one number")
    return float(array.item())


def mask(value: object, name: str) -> Mask:
    array = real_array(value, name)
    if array.dtype != np.bool_:
        refuse_any((array != 0) & (array != 1), array, name, "use 0 or 1, or a boolean")
    return array.astype(np.bool_, copy=False)
