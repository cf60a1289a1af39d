"""The built-in generators, trace formats, price models and suites. Importing registers them."""

from . import generators, prices, suites, traces

__all__ = ["generators", "prices", "suites", "traces"]
