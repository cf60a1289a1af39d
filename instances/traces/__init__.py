"""Trace formats, one a file."""

from . import (
    access_log,
    arc,
    binary,
    delimited,
    lirs,
    meta,
    msr,
    oracle_general,
    twitter,
    vscsi,
    webcachesim,
)

__all__ = [
    "access_log",
    "arc",
    "binary",
    "delimited",
    "lirs",
    "meta",
    "msr",
    "oracle_general",
    "twitter",
    "vscsi",
    "webcachesim",
]
