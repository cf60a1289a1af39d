"""Numba, imported only when something is compiled. docs/compiling.md says why this exists."""

from .clock import CLOCK, load_numba
from .kernels import interpreted, kernel

__all__ = ["CLOCK", "interpreted", "kernel", "load_numba"]
