"""SQL over mzPeak mass-spectrometry archives, read in place."""

from ._connection import Connection, cache, check, connect, convert, index
from ._native import MzPeakError
from ._plot import Plot
from ._result import Result
from ._spectrum import Spectrum
from ._target_list import ListColumn, TargetList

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
