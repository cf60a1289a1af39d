"""Trace formats, one a file."""

from . import arc, delimited, lirs, msr, oracle_general, twitter, webcachesim

__all__ = ["arc", "delimited", "lirs", "msr", "oracle_general", "twitter", "webcachesim"]
