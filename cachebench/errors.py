"""What can go wrong, and how it is worded."""

import difflib
import functools
import logging
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. The message names the place, the value and the fix.

    The command line prints the message and exits with status 2.
    """


class NoMemory(InputError):
    """Work was refused because it needs more memory than is free at the moment."""


class InputWarning(UserWarning):
    """Input was read, but something in it was dropped, filled in or is likely a mistake."""


class Skip(Exception):
    """A solver raises this, with the reason, where it does not apply to an instance.

    Its row then has the status `skipped`, which does not count as a failure.
    """


class InvalidPlan(ValueError):
    """A decision or a plan has the wrong shape or type, or breaks the rules of the cache.

    In `run`, the solver's row has the status `invalid`.
    """


class SolverError(RuntimeError):
    """A solver failed, or claimed a bound that a real plan refutes.

    The command line prints the message and exits with status 1.
    """


@functools.cache
def warn_once(text: str) -> None:
    """Log a warning about the machine. A worker's goes to the command, which says it once too."""
    logging.getLogger("cachebench").warning("%s", text)


def unknown(kind: str, name: object, valid: Iterable[str]) -> str:
    """Word the refusal of a name, with the nearest valid one."""
    names = sorted(valid)
    if not names:
        return f"unknown {kind} {name!r}; there are none, so remove it"
    nearest = difflib.get_close_matches(str(name), names, n=1, cutoff=0.5)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return f"unknown {kind} {name!r}.{hint} Choose from: {', '.join(names)}"
