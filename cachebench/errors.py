"""What can go wrong, and how it is worded."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. The message names the place, the value and the fix."""


class InputWarning(UserWarning):
    """Input was read, but something in it was dropped, filled in or is likely a mistake."""


class Skip(Exception):
    """Raised by a solver that does not apply to an instance, with the reason."""


class InvalidPlan(ValueError):
    """A decision or a plan that is not one boolean per file and slot."""


class SolverError(RuntimeError):
    """A solver failed, or claimed something that the referee can refute."""


def unknown(kind: str, name: object, valid: Iterable[str]) -> str:
    """Word the refusal of a name, with the nearest valid one."""
    names = sorted(valid)
    if not names:
        return f"unknown {kind} {name!r}; there are none, so remove it"
    nearest = difflib.get_close_matches(str(name), names, n=1, cutoff=0.5)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return f"unknown {kind} {name!r}.{hint} Choose from: {', '.join(names)}"
