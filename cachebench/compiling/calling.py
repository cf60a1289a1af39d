"""Calls a kernel on an object with `compiled = True`, and spares short work the compiler."""

from collections import Counter
from typing import Any

from .kernels import interpreted
from .objects import Mirror

# Python takes about as long over this many steps as numba takes to compile one kernel.
PYTHON_STEPS = 60_000
_steps_in_python = Counter[Any]()


def call_on(subject: object, kernel: Any, *arguments: Any, steps: int) -> Any:
    """`kernel(subject, *arguments)`, for a kernel that gives the same result in Python.

    It runs in Python while there is no machine code for it yet, and waiting for that would take
    longer than all the `steps` so far.
    """
    _steps_in_python[kernel] += steps
    if _steps_in_python[kernel] <= PYTHON_STEPS and not kernel.is_compiled():
        with interpreted():
            return kernel(subject, *arguments)
    mirror = Mirror(subject)
    try:
        return kernel(mirror, *arguments)
    finally:
        mirror.copy_back()
