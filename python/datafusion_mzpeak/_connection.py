"""Connections, and the commands that write files."""

import copy
import os
import sys
from collections.abc import Iterable, Mapping
from typing import Any

import pyarrow as pa

from . import _native
from ._options import with_options
from ._result import Result
from ._search import query_spectra
from ._spectrum import Spectrum
from ._target_list import ListColumn, TargetList
from ._targets import as_table, target_list

Source = str | os.PathLike[str]


def _as_list(sources: Source | Iterable[Source]) -> list[str]:
    return [os.fspath(source) for source in ([sources] if isinstance(sources, str | os.PathLike) else sources)]


def _is_watched() -> bool:
    """Whether standard error is a terminal or a notebook."""
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


class Connection:
    """A session over a set of sources. Make one with `connect`."""

    def __init__(self, session: _native.Session) -> None:
        self._session = session

    def sql(self, query: str, params: Mapping[str, object] | None = None) -> Result:
        """Plans one statement. Each of `params` is bound as `$name`. SET and CREATE take effect at once."""
        return Result(self._session.sql(query, pa.table({name: [value] for name, value in (params or {}).items()})))

    def register(self, name: str, frame: Any) -> None:
        """Makes a pandas, Polars or Arrow table the table `name`, in place of any earlier one.

        Polars and Arrow tables are shared. Others are copied, since they can be changed in place.
        """
        can_change = isinstance(frame, Mapping) or hasattr(frame, "iloc")
        self._session.register(name, as_table(copy.deepcopy(frame) if can_change else frame))

    def info(self) -> Result:
        """A row for each run: its spectra and chromatograms, its times, its instrument, and how it is stored."""
        return Result(self._session.info())

    def check(self) -> Result:
        """Reads everything in the sources, as the function `check` does."""
        return Result(self._session.check(None))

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
        return Spectrum(mz, intensity, metadata, points, peaks or metadata["is_centroid"])

    @with_options
    def targets(self, targets: Any, **options: Any) -> TargetList:
        """How `xic` and `quantify` read `targets`: the program, the role of each column, and the targets."""
        rows, program, roles, description = self._session.targets(target_list(targets), options)
        return TargetList(program, [ListColumn(*column) for column in roles], Result(rows), description)

    @with_options
    def xic(self, targets: Any, **options: Any) -> Result:
        """Ion chromatograms, with a row for each run, target and spectrum that can see it.

        `targets` is an m/z, a list of them, a dict of names to m/z, a table with the headers of a target list, or the
        path of one. `time` is a pair, and `columns` a dict of roles, such as "mz", to headers.
        """
        return Result(self._session.xic(target_list(targets), options))

    @with_options
    def quantify(self, targets: Any, **options: Any) -> Result:
        """Peak areas, with a row for each run, target and channel. `targets` are as for `xic`."""
        return Result(self._session.quantify(target_list(targets), options))

    def massql(self, query: str) -> Result:
        """The answer to a MassQL query: `run`, `spectrum_index`, and the columns of the reference implementation."""
        return Result(self._session.massql(query))

    @with_options
    def search(self, spectra: Any = None, **options: Any) -> Result:
        """The MS2 spectra that are like `spectra`, from the best score down for each.

        `spectra` is a file such as MGF, MSP or mzML, a table with a row for each spectrum, or one or more that are
        each a `Spectrum` or a mapping. Rows and mappings have the lists `mz` and `intensity`, and optionally `name`,
        `precursor_mz`, `charge` and `polarity`. A `network` is given no spectra.
        """
        with_other_fields = any(options.get(name) for name in ("keep", "same_charge", "same_polarity"))
        queries = None if spectra is None else query_spectra(spectra, with_other_fields)
        return Result(self._session.search(queries, options))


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
        _native.Session(_as_list(sources), storage, threads or None, memory_limit, skip_bad_sources, shows_progress)
    )


def check(sources: Source | Iterable[Source], *, storage_options: Mapping[str, str] | None = None) -> Result:
    """Reads everything in each archive, and gives `source`, `status` and `fault`.

    There is a row for each fault, and one with the status "ok" for each archive that has none.
    """
    return Result(connect(storage_options=storage_options)._session.check(_as_list(sources)))


@with_options
def convert(
    source: Source,
    output: Source,
    *,
    force: bool = False,
    storage_options: Mapping[str, str] | None = None,
    **options: Any,
) -> dict[str, float]:
    """Converts a run or an archive, and returns the output's counts, size and largest errors.

    The output is mzML or MGF if its extension says so, and else an archive.

    A folder or a glob is converted into the folder `output`. What is done already is skipped, and the result also
    counts the runs: `converted` and `already_done`. Bad runs raise one error, after all the others are converted.
    """
    session = connect(storage_options=storage_options)._session
    return session.convert(os.fspath(source), os.fspath(output), force, options)


def cache(*, clear: bool = False) -> Result:
    """Gives `source`, `size_bytes`, `last_used` and `copy` for each run of another format that is kept as an archive.

    With `clear`, it first removes all that no running query uses.
    """
    return Result(connect()._session.cache(clear))


def index(
    sources: Source | Iterable[Source],
    *,
    study: bool = False,
    force: bool = False,
    search: bool = True,
    storage_options: Mapping[str, str] | None = None,
) -> list[str]:
    """Writes an m/z index beside each archive, and returns where.

    With `study`, each source is a folder, which gets one index for all its archives. An index that is there is brought
    up to date, or with `force` built anew. Without `search`, it leaves out the part that answers a search.
    """
    session = connect(storage_options=storage_options)._session
    if study:
        return [session.index_study(folder, force, search) for folder in _as_list(sources)]
    return session.index(_as_list(sources))
