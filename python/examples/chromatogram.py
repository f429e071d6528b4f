"""From mzML to a plotted chromatogram: chromatogram.py RUN.mzML MZ PLOT.png

It needs pandas and matplotlib.
"""

import sys

import datafusion_mzpeak


def main(mzml: str, mz: str, plot: str) -> None:
    trace = datafusion_mzpeak.connect(mzml).xic(float(mz), ppm=10).to_pandas()
    axes = trace.plot(x="time", y="intensity", xlabel="Time (min)", ylabel="Intensity (a.u.)", label=f"m/z {mz}")
    axes.figure.savefig(plot)


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    main(*sys.argv[1:])
