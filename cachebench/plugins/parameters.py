"""A plugin's parameters are the keyword arguments of its class."""

import functools
import inspect
import math
import typing
from collections.abc import Mapping
from typing import Any

from ..errors import InputError, unknown
from ..solving.policy import Policy
from ..solving.request_policy import RequestPolicy


@functools.cache
def declared(cls: type) -> dict[str, inspect.Parameter]:
    found = list(inspect.signature(cls).parameters.values())
    if issubclass(cls, Policy | RequestPolicy):
        if not found:
            raise InputError(f"{cls.__name__}.__init__ must take the setup as its first argument")
        found = found[1:]
    return {p.name: p for p in found if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)}


def checked(cls: type, given: Mapping[str, Any], place: str, typed: bool = True) -> dict[str, Any]:
    """Convert and check values by the annotations. Unless `typed`, they are command-line text."""
    parameters = declared(cls)
    open_ended = any(p.kind == p.VAR_KEYWORD for p in inspect.signature(cls).parameters.values())
    for key in given:
        if key not in parameters and not open_ended:
            raise InputError(f"{place}: {unknown('parameter', key, parameters)}")
    for key, parameter in parameters.items():
        if parameter.default is parameter.empty and key not in given:
            raise InputError(f"{place}: {key} has no default; give it a value")
    return {key: _convert(cls, key, value, place, typed) for key, value in given.items()}


def _convert(cls: type, key: str, value: Any, place: str, typed: bool) -> Any:
    from pydantic import PydanticUserError, TypeAdapter, ValidationError

    candidates = [value] if typed else [literal(value), value]
    if isinstance(candidates[0], float) and math.isnan(candidates[0]):
        raise InputError(f"{place}: {key} is NaN; give a number")
    try:
        adapter = TypeAdapter(_annotation(cls, key))
    except PydanticUserError:  # A type that only the plugin understands.
        return candidates[0]
    problems = []
    for candidate in candidates:
        try:
            return adapter.validate_python(candidate)
        except ValidationError as error:
            said = (e["msg"].removeprefix("Value error, ") for e in error.errors())
            problems.append(" or ".join(dict.fromkeys(said)))
    raise InputError(f"{place}: {key} is {value!r}; {problems[0].replace('Input', 'it')}")


def _annotation(cls: Any, key: str) -> Any:
    parameter = declared(cls).get(key)
    if parameter is None:
        return Any
    if parameter.annotation is parameter.empty:
        kind = type(parameter.default)
        return {bool: bool, str: str, float: float, int: int | float}.get(kind, Any)
    try:
        return typing.get_type_hints(cls.__init__, include_extras=True).get(key, Any)
    except NameError:  # A name that only a type checker imports.
        return Any


def literal(text: str) -> Any:
    """The number, boolean or None that this text spells, or else the text."""
    words = {"true": True, "false": False, "none": None}
    if text.lower() in words:
        return words[text.lower()]
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text


class Between:
    """The range of a plugin's parameter, as in `rate: Annotated[float, Between(0, 1)]`.

    A value outside it is refused with an `InputError` before anything runs, and so are NaN and
    infinity.

    Args:
        low: The least value.
        high: The greatest value.
        open: The ends that are themselves refused: "low", "high" or "both".
    """

    def __init__(self, low: float, high: float = math.inf, *, open: str = "") -> None:
        self.low, self.high = low, high
        self.open_low, self.open_high = open in ("low", "both"), open in ("high", "both")

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        schema = handler(source)
        schema["gt" if self.open_low else "ge"] = self.low
        if math.isfinite(self.high):
            schema["lt" if self.open_high else "le"] = self.high
        if schema["type"] == "float":
            schema["allow_inf_nan"] = False
        return schema
