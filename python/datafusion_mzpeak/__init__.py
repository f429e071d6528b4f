"""SQL over mzPeak mass-spectrometry archives, read in place."""

from ._connection import Connection, connect, convert, index
from ._native import MzPeakError
from ._plot import Plot
from ._result import Result
from ._spectrum import Spectrum

__all__ = ["Connection", "MzPeakError", "Plot", "Result", "Spectrum", "connect", "convert", "index"]
