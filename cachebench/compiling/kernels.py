"""Numba kernels that cost nothing to import."""

import functools
import operator
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar, cast

from .clock import load_numba

P = ParamSpec("P")
R = TypeVar("R")


class Kernel:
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
        from .disk_cache import DiskCache

        try:
            dispatcher = jit(cache=True)(self.py_func)
            cache = dispatcher._cache
            cache._cache_file = DiskCache(cache.cache_path, cache._impl.filename_base, self)
        except (RuntimeError, AttributeError):  # No file to key the cache on, or nowhere to write.
            return jit()(self.py_func)
        return dispatcher

    @property
    def _numba_type_(self) -> Any:
        # Lets one kernel call another.
        return load_numba().types.Dispatcher(self.dispatcher)

    # A method would add a Python frame to each call, and a slot makes about ten calls.
    __call__ = property(operator.attrgetter("dispatcher"))

    def __reduce__(self) -> tuple[Any, ...]:
        return Kernel, (self.py_func, self.reorder_sums, self.inline)


def kernel(
    reorder_sums: bool = False, inline: bool = False
) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Compile a function with numba at its first call, and cache it on disk.

    `reorder_sums` lets sums be vectorised, at the price of last digits that depend on the CPU.
    `inline` puts its code into the kernels that call it.
    """
    return lambda function: cast(Any, Kernel(function, reorder_sums, inline))
