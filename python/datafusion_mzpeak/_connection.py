"""Connections, and the commands that write files."""

import os
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any, Literal

import pyarrow as pa

from . import _native
from ._result import Result

Source = str | os.PathLike[str]


def _as_list(sources: Source | Iterable[Source]) -> list[str]:
    return [os.fspath(source) for source in ([sources] if isinstance(sources, str | os.PathLike) else sources)]


def _as_ipc(frame: Any) -> bytes:
    table, sink = pa.table(frame), pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    return bytes(sink.getvalue())


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Connection:
    """A session over a set of sources. Make one with `connect`."""

    def __init__(self, session: _native.Session) -> None:
        self._session = session

    def sql(self, query: str, params: Mapping[str, object] | None = None) -> Result:
        """Plans one statement. Each of `params` is bound as `$name`. SET and CREATE take effect at once."""
        return Result(self._session.sql(query, _as_ipc({name: [value] for name, value in (params or {}).items()})))

    def register(self, name: str, frame: Any) -> None:
        """Copies a pandas, Polars or Arrow table into the table `name`, in place of any earlier one."""
        self._session.register(name, _as_ipc(frame))

    def xic(
        self,
        targets: Any,
        *,
        ppm: float = 10,
        da: float | None = None,
        time: tuple[float | None, float | None] = (None, None),
        ms_level: int = 1,
        peaks: bool = False,
    ) -> Result:
        """Ion chromatograms, with a row for each run, target and spectrum.

        `targets` is an m/z, a list of them, a dict of names to m/z, a table with the headers of a
        target list, or the path of one. `da` takes the place of `ppm`, and `time` is in minutes.
        """
        if isinstance(targets, str | os.PathLike):
            return Result(self._session.xic(os.fspath(targets), b"", ppm, da, time, ms_level, peaks))
        if isinstance(targets, Mapping):
            if all(isinstance(mz, Real) for mz in targets.values()):
                targets = {"name": list(targets), "mz": list(targets.values())}
        elif not hasattr(targets, "columns") and not isinstance(targets, Result):
            targets = {"mz": [targets] if isinstance(targets, Real) else list(targets)}
        return Result(self._session.xic(None, _as_ipc(targets), ppm, da, time, ms_level, peaks))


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
    """Converts mzML, imzML, mzXML, MGF or an archive to an archive. Returns its counts, size and largest errors."""
    session = connect(storage_options=storage_options)._session
    return session.convert((os.fspath(source), os.fspath(output)), (mz, intensity), chunk_width, strip_zeros, force)


def index(sources: Source | Iterable[Source], *, storage_options: Mapping[str, str] | None = None) -> list[str]:
    """Writes an m/z index beside each archive, and returns where."""
    return connect(storage_options=storage_options)._session.index(_as_list(sources))
