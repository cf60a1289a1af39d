"""Trace formats, one a file."""

from . import (
    access_log,
    arc,
    binary,
    delimited,
    lcs,
    lirs,
    meta,
    msr,
    oracle_general,
    redis_monitor,
    twitter,
    vscsi,
    webcachesim,
)

__all__ = [
    "access_log",
    "arc",
    "binary",
    "delimited",
    "lcs",
    "lirs",
    "meta",
    "msr",
    "oracle_general",
    "redis_monitor",
    "twitter",
    "vscsi",
    "webcachesim",
]
