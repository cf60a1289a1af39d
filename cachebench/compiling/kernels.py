"""Numba kernels that cost nothing to import."""

import functools
import hashlib
from collections.abc import Callable
from types import ModuleType
from typing import Any, ParamSpec, TypeVar, cast

from .clock import load_numba

P = ParamSpec("P")
R = TypeVar("R")
_PLAIN = (int, float, str, tuple)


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
        try:
            dispatcher = jit(cache=True)(self.py_func)
            # Numba watches only the kernel's own file, and would keep a stale copy of a callee.
            own_key, reach = dispatcher._cache._index_key, self._reach(set())
            dispatcher._cache._index_key = lambda *args: (own_key(*args), reach)
        except (RuntimeError, AttributeError):  # No file to key the cache on, or nowhere to write.
            return jit()(self.py_func)
        return dispatcher

    def _reach(self, seen: set["Kernel"]) -> str:
        """A hash of this kernel's code, and of the kernels and constants that it names."""
        seen.add(self)
        code = self.py_func.__code__
        facts = [code.co_code, code.co_names, [c for c in code.co_consts if isinstance(c, _PLAIN)]]
        named = [self.py_func.__globals__.get(name) for name in code.co_names]
        modules = [vars(value) for value in named if isinstance(value, ModuleType)]
        for value in named + [module.get(name) for module in modules for name in code.co_names]:
            if isinstance(value, Kernel) and value not in seen:
                facts.append(value._reach(seen))
            elif isinstance(value, _PLAIN):
                facts.append(repr(value))
        return hashlib.sha256(repr(facts).encode()).hexdigest()

    @property
    def _numba_type_(self) -> Any:
        # Lets one kernel call another.
        return load_numba().types.Dispatcher(self.dispatcher)

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self.dispatcher(*args, **kwargs)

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
