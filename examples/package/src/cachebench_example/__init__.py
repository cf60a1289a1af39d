"""Importing this registers the package's solvers and its suite."""

from pathlib import Path

import cachebench as cb

from . import break_even, next_request

__all__ = ["break_even", "next_request"]

cb.register_suite(Path(__file__).with_name("example.toml"))
