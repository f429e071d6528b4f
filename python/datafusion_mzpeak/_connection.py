"""Connections, and the commands that write files."""

import os
from collections.abc import Iterable, Mapping
from typing import Any, Literal

from . import _native
from ._result import Result
from ._search import Search, Spectra, query_spectra
from ._targets import Question, as_ipc, target_list

Source = str | os.PathLike[str]


def _as_list(sources: Source | Iterable[Source]) -> list[str]:
    return [os.fspath(source) for source in ([sources] if isinstance(sources, str | os.PathLike) else sources)]


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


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
        file, table = target_list(targets)
        roles = list((columns or {}).items())
        question = Question(
            file, table, ppm, da, time, ms_level, peaks, polarity, where, time_window, adduct, roles, time_unit
        )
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
        file, table = target_list(targets)
        roles = list((columns or {}).items())
        question = Question(
            file, table, ppm, da, time, ms_level, peaks, polarity, where, time_window, adduct, roles, time_unit
        )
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
) -> Connection:
    """Opens archives, folders, globs or URLs as one set of tables. `memory_limit` is in bytes."""
    storage = dict(storage_options or {})
    return Connection(_native.Session(_as_list(sources), storage, threads or _cores(), memory_limit, skip_bad_sources))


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
