"""The built-in generators, trace formats, price models and suites. Importing registers them."""

from . import downloads, generators, prices, suites, traces

__all__ = ["downloads", "generators", "prices", "suites", "traces"]
