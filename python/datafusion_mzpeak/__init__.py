"""SQL over mzPeak mass-spectrometry archives, read in place."""

from ._connection import Connection, connect, convert, index
from ._native import MzPeakError
from ._result import Result

__all__ = ["Connection", "MzPeakError", "Result", "connect", "convert", "index"]
