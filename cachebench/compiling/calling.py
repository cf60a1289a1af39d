"""Calls a kernel in Python while that is quicker than waiting for the compiler.

This is only for kernels that a test shows to give the same result both ways, since the choice
depends on what is already compiled.
"""

from collections import Counter
from typing import Any

from .kernels import interpreted
from .objects import LONG, Mirror

# Python takes about as long over this many steps as numba takes to compile one kernel.
PYTHON_STEPS = 60_000
_steps_in_python = Counter[Any]()


def call(kernel: Any, *arguments: Any, steps: int) -> Any:
    """`kernel(*arguments)`, whose loop takes about so many `steps`."""
    if _stays_in_python(kernel, steps):
        with interpreted():
            return kernel(*arguments)
    return kernel(*arguments)


def call_on(subject: object, kernel: Any, *arguments: Any, steps: int) -> Any:
    """`kernel(subject, *arguments)`, where the subject has `compiled = True`."""
    if _stays_in_python(kernel, steps):
        with interpreted():
            return kernel(subject, *arguments)
    mirror = Mirror(subject, specialise=steps >= LONG)
    try:
        return kernel(mirror, *arguments)
    finally:
        mirror.copy_back()


def _stays_in_python(kernel: Any, steps: int) -> bool:
    """It does until it has machine code, or all its steps so far would have paid for compiling."""
    _steps_in_python[kernel] += steps
    return _steps_in_python[kernel] <= PYTHON_STEPS and not kernel.is_compiled()
