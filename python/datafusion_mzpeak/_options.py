"""Shows the options that the engine declares in the signatures and the help of the functions that take them."""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar

from . import _native

Function = TypeVar("Function", bound=Callable[..., Any])


def with_options(function: Function) -> Function:
    """Spells out the `**options` of a function that is named as its question is."""
    declared = _native.parameters(function.__name__)
    signature = inspect.signature(function)
    own = [parameter for parameter in signature.parameters.values() if parameter.kind != parameter.VAR_KEYWORD]
    options = [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=value) for name, value, _ in declared]
    vars(function)["__signature__"] = signature.replace(parameters=own + options)
    lines = "".join(f"\n    {name}: {meaning}." for name, _, meaning in declared)
    function.__doc__ = f"{inspect.getdoc(function)}\n\nOptions:{lines}"
    return function
