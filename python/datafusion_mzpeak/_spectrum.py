"""One spectrum as arrays."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ._plot import Plot
from ._result import Result

if TYPE_CHECKING:
    from numpy import float64
    from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The points of a spectrum by ascending m/z, and its row of the table `spectra` as `metadata`."""

    mz: "NDArray[float64]"
    intensity: "NDArray[float64]"
    metadata: dict[str, Any] = field(repr=False)
    _points: Result = field(repr=False)
    _is_centroid: bool | None = field(default=None, repr=False)

    def plot(self) -> Plot:
        """The spectrum, with its highest peaks labelled."""
        return self._points.plot()
