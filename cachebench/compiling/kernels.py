"""Functions that numba compiles at their first call, so that importing them costs nothing."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, cast

import numpy as np

from ..errors import warn_once
from .clock import load_numba
from .objects import Mirror

P = ParamSpec("P")
R = TypeVar("R")

_interpreting = ContextVar("interpreting", default=False)


@contextlib.contextmanager
def interpreted() -> Iterator[None]:
    """Run the kernels that this thread calls as plain Python, for work too small to compile.

    As in machine code, dividing a kernel's argument by zero gives infinity or NaN in silence.
    Two kinds of call are still compiled, because Python would not give the same result: a kernel
    with `reorder_sums`, and a call with a `Mirror`, whose state only machine code can read.

    Integers are the caller's concern. Machine code computes in 64 bits and wraps, while Python's
    own integers never wrap, and an element of a narrow NumPy array wraps at its own width. So use
    this only for code that a test runs both ways.
    """
    token = _interpreting.set(True)
    try:
        with np.errstate(all="ignore"):
            yield
    finally:
        _interpreting.reset(token)


class Kernel:
    """What `kernel` returns. `py_func` is the plain function, and `dispatcher` is numba's."""

    def __init__(
        self, function: Callable[..., Any], reorder_sums: bool, inline: bool = False
    ) -> None:
        functools.update_wrapper(self, function)
        self.py_func = function
        self.reorder_sums, self.inline = reorder_sums, inline

    @functools.cached_property
    def dispatcher(self) -> Any:
        jit = functools.partial(
            load_numba().njit,
            nogil=True,
            forceinline=self.inline,
            error_model="numpy",
            fastmath={"reassoc"} if self.reorder_sums else False,
        )
        from .disk_cache import CANNOT_KEEP, DiskCache

        try:
            dispatcher = jit(cache=True)(self.py_func)
            cache = dispatcher._cache
            cache._cache_file = DiskCache(cache.cache_path, cache._impl.filename_base, self)
        except (RuntimeError, AttributeError):
            # Numba found nowhere to write, unless the function has no file, as in a notebook.
            if Path(self.py_func.__code__.co_filename).is_file():
                warn_once(CANNOT_KEEP)
            return jit()(self.py_func)
        return dispatcher

    def is_compiled(self) -> bool:
        """Whether some machine code for it is loaded, or on disk."""
        stored = getattr(self.dispatcher._cache, "_cache_file", None)
        return bool(self.dispatcher.overloads or (stored and stored.files()))

    def is_compiled_for(self, *mirrors: Mirror) -> bool:
        """Whether machine code for these arguments is loaded, or on disk and up to date."""
        dispatcher, kinds = self.dispatcher, tuple(mirror._numba_type_ for mirror in mirrors)
        cache = dispatcher._cache
        if kinds in dispatcher.overloads or not hasattr(cache, "_cache_file"):
            return kinds in dispatcher.overloads
        key = cache._index_key(kinds, dispatcher.targetctx.codegen())
        return cache._cache_file.stored(key) is not None

    @property
    def _numba_type_(self) -> Any:
        # Lets one kernel call another.
        return load_numba().types.Dispatcher(self.dispatcher)

    # A property, so that the arguments go straight to numba. A slot makes about ten calls.
    @property
    def __call__(self) -> Any:
        if _interpreting.get() and not self.reorder_sums:
            return self._in_python
        return self.dispatcher

    def _in_python(self, *arguments: Any, **named: Any) -> Any:
        if named or Mirror in map(type, arguments):
            if Mirror in map(type, (*arguments, *named.values())):
                return self.dispatcher(*arguments, **named)
            named = {name: _as_numpy(value) for name, value in named.items()}
        return self.py_func(*map(_as_numpy, arguments), **named)

    def __reduce__(self) -> tuple[Any, ...]:
        return Kernel, (self.py_func, self.reorder_sums, self.inline)


def _as_numpy(value: Any) -> Any:
    """Python's own floats raise an error where machine code gives infinity or NaN."""
    return np.float64(value) if type(value) is float else value


def kernel(
    reorder_sums: bool = False, inline: bool = False
) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Decorator: compile a function with numba at its first call, and keep the code on disk.

    The stored code is replaced when the function changes, or anything that it reads or calls,
    even in another file. Division follows NumPy: by zero, it gives infinity or NaN. A kernel can
    be called from Python, from another kernel, and from a policy with `compiled = True`.

    Args:
        reorder_sums: Let sums be added in any order, so that they can be vectorised. Their last
            digits then depend on the processor.
        inline: Copy its code into the kernels that call it. This suits a small function in a hot
            loop.

    Returns:
        The decorator. The function that it returns has the plain Python one as `py_func`.
    """
    return lambda function: cast(Any, Kernel(function, reorder_sums, inline))
