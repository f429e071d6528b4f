"""SQL over mzPeak mass-spectrometry archives, read in place."""

from importlib import import_module
from typing import TYPE_CHECKING

from ._native import MzPeakError

# The module of each name. It is imported at first use, so that the command does not wait for PyArrow.
_MODULES = {
    "Connection": "_connection",
    "ListColumn": "_target_list",
    "Plot": "_plot",
    "Result": "_result",
    "Spectrum": "_spectrum",
    "TargetList": "_target_list",
    "cache": "_connection",
    "check": "_connection",
    "connect": "_connection",
    "convert": "_connection",
    "index": "_connection",
}

if TYPE_CHECKING:
    from ._connection import Connection, cache, check, connect, convert, index
    from ._plot import Plot
    from ._result import Result
    from ._spectrum import Spectrum
    from ._target_list import ListColumn, TargetList
else:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f".{_MODULES[name]}", __name__), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__all__ = [
    "Connection",
    "ListColumn",
    "MzPeakError",
    "Plot",
    "Result",
    "Spectrum",
    "TargetList",
    "cache",
    "check",
    "connect",
    "convert",
    "index",
]
