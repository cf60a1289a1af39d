"""The versions and the kind of machine that a result came from."""

import contextlib
import functools
import platform
import re
from importlib import metadata
from pathlib import Path

from ...version import VERSION
from .resources import cores

LIBRARIES = ("numpy", "numba", "scipy", "pyomo", "highspy")


@functools.cache
def environment() -> dict[str, str]:
    """No host name and no path, because results get published."""
    facts = {"cachebench": VERSION, "python": platform.python_version()}
    facts |= {name: metadata.version(name) for name in LIBRARIES}
    processor = platform.machine()
    with contextlib.suppress(OSError):
        if named := re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()):
            processor += f", {named[1]}"
    return facts | {"machine": f"{platform.system()} {processor}, {cores()} cores"}
