"""Connections, and the commands that write files."""

import os
import sys
from collections.abc import Iterable, Mapping
from typing import Any, Literal

from . import _native
from ._result import Result
from ._search import Search, Spectra, query_spectra
from ._spectrum import Spectrum
from ._target_list import ListColumn, TargetList
from ._targets import Question, as_ipc, listing

Source = str | os.PathLike[str]


def _as_list(sources: Source | Iterable[Source]) -> list[str]:
    return [os.fspath(source) for source in ([sources] if isinstance(sources, str | os.PathLike) else sources)]


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _is_watched() -> bool:
    """Whether standard error is a terminal or a notebook."""
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


class Connection:
    """A session over a set of sources. Make one with `connect`."""

    def __init__(self, session: _native.Session) -> None:
        self._session = session

    def sql(self, query: str, params: Mapping[str, object] | None = None) -> Result:
        """Plans one statement. Each of `params` is bound as `$name`. SET and CREATE take effect at once."""
        return Result(self._session.sql(query, as_ipc({name: [value] for name, value in (params or {}).items()})))

    def register(self, name: str, frame: Any) -> None:
        """Copies a pandas, Polars or Arrow table into the table `name`, in place of any earlier one."""
        self._session.register(name, as_ipc(frame))

    def spectrum(
        self, index: int | None = None, *, scan: int | None = None, run: str | None = None, peaks: bool = False
    ) -> Spectrum:
        """One spectrum as NumPy arrays, by its `spectrum_index` or its `scan` number.

        `run` may be left out where there is only one. With `peaks`, it has the centroids and not the profile.
        """
        if (index is None) == (scan is None):
            raise ValueError("give either a spectrum's index or its scan number")
        column, number = ("scan_number", scan) if index is None else ("spectrum_index", index)
        of_run = "" if run is None else " AND run = $run"
        params = {"number": number} if run is None else {"number": number, "run": run}
        found = self.sql(f"SELECT * FROM spectra WHERE {column} = $number{of_run} LIMIT 2", params).to_arrow()
        if found.num_rows != 1:
            many = "several spectra have" if found.num_rows else "no spectrum has"
            place = "; name the run" if found.num_rows and run is None else f" in the run {run!r}" if run else ""
            raise _native.MzPeakError(f"{many} the {column} {number}{place}")
        metadata = found.to_pylist()[0]
        points = self.sql(
            f"SELECT mz, intensity FROM {'peaks' if peaks else 'points'} "
            "WHERE run = $run AND spectrum_index = $index ORDER BY mz",
            {"run": metadata["run"], "index": metadata["spectrum_index"]},
        )
        mz, intensity = (column.to_numpy().copy() for column in points.to_arrow().columns)
        return Spectrum(mz, intensity, metadata, points)

    def targets(
        self,
        targets: Any,
        *,
        adduct: str | None = None,
        columns: Mapping[str, str] | None = None,
        time_unit: Literal["min", "s"] | None = None,
    ) -> TargetList:
        """How `xic` and `quantify` read `targets`: the program, the role of each column, and the targets."""
        rows, program, roles, description = self._session.targets(listing(targets, adduct, columns, time_unit))
        return TargetList(program, [ListColumn(*column) for column in roles], Result(rows), description)

    def xic(
        self,
        targets: Any,
        *,
        ppm: float = 10,
        da: float | None = None,
        time: tuple[float | None, float | None] = (None, None),
        ms_level: int = 1,
        peaks: bool = False,
        polarity: Literal["positive", "negative"] | None = None,
        where: str | None = None,
        time_window: float | None = None,
        adduct: str | None = None,
        columns: Mapping[str, str] | None = None,
        time_unit: Literal["min", "s"] | None = None,
    ) -> Result:
        """Ion chromatograms, with a row for each run, target and spectrum that can see it.

        `targets` is an m/z, a list of them, a dict of names to m/z, a table with the headers of a
        target list, or the path of one. `da` takes the place of `ppm`, and times are in minutes.
        `where` is a condition in SQL on `spectra`. `columns` maps roles, such as "mz", to headers.
        """
        listed = listing(targets, adduct, columns, time_unit)
        question = Question(listed, ppm, da, time, ms_level, peaks, polarity, where, time_window)
        return Result(self._session.xic(question))

    def quantify(
        self,
        targets: Any,
        *,
        integrate: Literal["peak", "range"] = "peak",
        wide: str | None = None,
        ppm: float = 10,
        da: float | None = None,
        time: tuple[float | None, float | None] = (None, None),
        ms_level: int = 1,
        peaks: bool = False,
        polarity: Literal["positive", "negative"] | None = None,
        where: str | None = None,
        time_window: float | None = None,
        adduct: str | None = None,
        columns: Mapping[str, str] | None = None,
        time_unit: Literal["min", "s"] | None = None,
    ) -> Result:
        """Peak areas, with a row for each run, target and channel.

        `wide` names one column, such as "area", to give as a table of targets by runs. The other
        arguments are those of `xic`.
        """
        listed = listing(targets, adduct, columns, time_unit)
        question = Question(listed, ppm, da, time, ms_level, peaks, polarity, where, time_window)
        return Result(self._session.quantify(question, integrate, wide))

    def massql(self, query: str) -> Result:
        """The answer to a MassQL query: `run`, `spectrum_index`, and the columns of the reference implementation."""
        return Result(self._session.massql(query))

    def search(
        self,
        spectra: Spectra,
        *,
        score: Literal["cosine", "modified-cosine", "entropy"] = "cosine",
        da: float = 0.02,
        ppm: float | None = None,
        precursor_ppm: float | None = 10,
        open: bool = False,
        intensity_power: float = 0.5,
        min_score: float = 0.7,
        min_peaks: int = 4,
        top: int | None = None,
    ) -> Result:
        """The MS2 spectra that are like `spectra`, from the best score down for each.

        `spectra` is a file in MGF, MSP, mzML or mzPeak, or mappings with `mz`, `intensity`, and optionally `name` and
        `precursor_mz`. `ppm` takes the place of `da`. An `open` search compares with spectra of any precursor.
        """
        file, given = query_spectra(spectra)
        precursor_ppm = None if open else precursor_ppm
        question = Search(file, given, score, da, ppm, precursor_ppm, intensity_power, min_score, min_peaks, top)
        return Result(self._session.search(question))


def connect(
    sources: Source | Iterable[Source] = (),
    *,
    storage_options: Mapping[str, str] | None = None,
    threads: int | None = None,
    memory_limit: int | None = None,
    skip_bad_sources: bool = False,
    progress: bool | None = None,
) -> Connection:
    """Opens archives, folders, globs or URLs as one set of tables. `memory_limit` is in bytes.

    Work that takes over a second shows its `progress` on standard error: by default in a notebook or on a terminal.
    """
    storage = dict(storage_options or {})
    shows_progress = _is_watched() if progress is None else progress
    return Connection(
        _native.Session(_as_list(sources), storage, threads or _cores(), memory_limit, skip_bad_sources, shows_progress)
    )


def convert(
    source: Source,
    output: Source,
    *,
    mz: Literal["delta", "basic", "numpress"] = "delta",
    intensity: Literal["plain", "slof", "pic"] = "plain",
    chunk_width: float = 50,
    strip_zeros: bool = False,
    force: bool = False,
    storage_options: Mapping[str, str] | None = None,
) -> dict[str, float]:
    """Converts mzML, imzML, mzXML, MGF, MSP or an archive, and returns the output's counts, size and largest errors.

    The output is mzML or MGF if its extension says so, and else an archive.
    """
    session = connect(storage_options=storage_options)._session
    return session.convert((os.fspath(source), os.fspath(output)), (mz, intensity), chunk_width, strip_zeros, force)


def index(
    sources: Source | Iterable[Source],
    *,
    study: bool = False,
    force: bool = False,
    storage_options: Mapping[str, str] | None = None,
) -> list[str]:
    """Writes an m/z index beside each archive, and returns where.

    With `study`, each source is a folder, which gets one index for all its archives. An index that is there is brought
    up to date, or with `force` built anew.
    """
    session = connect(storage_options=storage_options)._session
    if study:
        return [session.index_study(folder, force) for folder in _as_list(sources)]
    return session.index(_as_list(sources))
