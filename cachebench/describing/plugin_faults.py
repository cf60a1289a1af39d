"""Turns a plugin's exception into a short message."""

import contextlib
import inspect
import traceback
from collections.abc import Iterator

from ..errors import InputError
from ..plugins.registry import Entry


@contextlib.contextmanager
def blamed(entry: Entry, role: str) -> Iterator[None]:
    """Around a call into a plugin. A built-in's exception is a bug here, and keeps its traceback.

    Args:
        role: What the message calls the plugin, as in "trace.log: the format".
    """
    try:
        yield
    except (InputError, MemoryError):
        raise
    except (Exception, SystemExit) as error:
        if entry.built_in:
            raise
        frames = traceback.extract_tb(error.__traceback__)
        with contextlib.suppress(TypeError, OSError):
            own = inspect.getsourcefile(entry.value)
            frames[:] = [frame for frame in frames if frame.filename == own] or frames
        text = " ".join(str(error).split())[:300]
        raise InputError(
            f"{role} {entry.name!r} failed at {frames[-1].filename}, line {frames[-1].lineno}, "
            f"with {type(error).__name__}{': ' * bool(text)}{text}; mend that plugin, or its input"
        ) from None
