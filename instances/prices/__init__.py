"""Price models: one price a slot, common to all files."""

from . import autocorrelated, blocks, daily, series, tariff

__all__ = ["autocorrelated", "blocks", "daily", "series", "tariff"]
