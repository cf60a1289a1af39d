"""Numba, behind a front that costs nothing to import."""

from .clock import CLOCK, load_numba
from .kernels import kernel

__all__ = ["CLOCK", "kernel", "load_numba"]
