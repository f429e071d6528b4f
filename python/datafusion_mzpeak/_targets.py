"""Targets and options on their way to the native module."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import pyarrow as pa


@dataclass
class Listing:
    """A target list and how to read it. The targets are in `file`, or else in `table`."""

    file: str | None
    table: bytes
    adduct: str | None
    columns: list[tuple[str, str]]
    time_unit: str | None


@dataclass
class Question:
    """The arguments that `xic` and `quantify` share."""

    listing: Listing
    ppm: float
    da: float | None
    time: tuple[float | None, float | None]
    ms_level: int
    peaks: bool
    polarity: str | None
    condition: str | None
    time_window: float | None


def as_ipc(frame: Any) -> bytes:
    table, sink = pa.table(frame), pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    return bytes(sink.getvalue())


def _file_or_table(targets: Any) -> tuple[str | None, bytes]:
    """The path of a list, or else the targets as a table."""
    if isinstance(targets, str | os.PathLike):
        return os.fspath(targets), b""
    if isinstance(targets, Mapping):
        if all(isinstance(mz, Real) for mz in targets.values()):
            targets = {"name": list(targets), "mz": list(targets.values())}
    elif not hasattr(targets, "columns") and not hasattr(targets, "to_arrow"):
        targets = {"mz": [targets] if isinstance(targets, Real) else list(targets)}
    return None, as_ipc(targets)


def listing(targets: Any, adduct: str | None, columns: Mapping[str, str] | None, time_unit: str | None) -> Listing:
    return Listing(*_file_or_table(targets), adduct, list((columns or {}).items()), time_unit)
