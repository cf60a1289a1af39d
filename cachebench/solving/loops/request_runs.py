"""Runs a request policy through the loop, compiled or in Python, and words its failures."""

import contextlib
from typing import Any

from ...compiling import interpreted, kernel, load_numba
from ...compiling.objects import ALLOWED, Mirror
from ...errors import SolverError
from ...problem.instance import Instance
from ...problem.plan import Plan
from ..cache import Misuse
from ..request_policy import RequestPolicy
from ..views import for_numba, for_python
from .request_loop import Loop


def request_plan(instance: Instance, policy: RequestPolicy) -> Plan:
    """The plan that the policy makes."""
    compilable = policy.compiled or hasattr(type(policy).on_request, "py_func")
    short = instance.per_request and len(instance.counted) < policy.compile_from
    loop = Loop(instance, for_numba if compilable else for_python)
    try:
        if compilable and not short:
            _compile_and_run(loop, policy)
        else:
            with interpreted() if compilable else contextlib.nullcontext():
                loop.run(policy)
    except Misuse as misuse:
        raise loop.cache._explain(misuse, loop.step, instance.limits.capacity) from None
    return loop.plan()


@kernel()
def _run_compiled(loop: Loop, policy: RequestPolicy) -> None:
    loop.run(policy)


def _compile_and_run(loop: Loop, policy: RequestPolicy) -> None:
    mirrors: Any = [Mirror(loop), Mirror(policy)]
    try:
        _run_compiled(*mirrors)
    except load_numba().core.errors.NumbaError as error:
        raise SolverError(
            f"{type(policy).__name__} does not compile. Its methods can use {ALLOWED}, set in "
            f"__init__; `compiled = False` runs it in Python. Numba says: {_cause(error)}"
        ) from None
    finally:
        for mirror in mirrors:
            mirror.copy_back()


def _cause(error: Exception) -> str:
    """Numba's innermost complaint and its place, without the calls that led there."""
    lines = [line.strip() for line in str(error).splitlines() if line.strip()]
    told = [line for line in lines if not line.startswith(("Failed in", "- Resolution", "During"))]
    end = next((i for i, line in enumerate(told) if line.startswith("File ")), len(told))
    return " ".join(told[: min(end, 6)] + told[end : end + 1])[:1000]
