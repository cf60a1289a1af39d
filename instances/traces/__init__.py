"""Trace formats, one a file."""

from . import arc, binary, delimited, lirs, msr, oracle_general, twitter, webcachesim

__all__ = ["arc", "binary", "delimited", "lirs", "msr", "oracle_general", "twitter", "webcachesim"]
