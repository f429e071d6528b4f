"""Targets on their way to the native module."""

import os
from collections.abc import Mapping
from numbers import Real
from typing import Any

import pyarrow as pa

from ._result import Result


def is_table(given: Any) -> bool:
    return hasattr(given, "columns") or hasattr(given, "to_arrow") or isinstance(given, pa.RecordBatchReader)


def as_table(frame: Any) -> pa.Table:
    """One of our own results is run here, so that it fails with our own exceptions."""
    return frame.to_arrow() if isinstance(frame, Result) else pa.table(frame)


def target_list(targets: Any) -> str | pa.Table:
    """The path of a list, or else the targets as a table."""
    if isinstance(targets, str | os.PathLike):
        return str(os.fspath(targets))
    if isinstance(targets, Mapping):
        if all(isinstance(mz, Real) for mz in targets.values()):
            targets = {"name": list(targets), "mz": list(targets.values())}
    elif not is_table(targets):
        targets = {"mz": [targets] if isinstance(targets, Real) else list(targets)}
    return as_table(targets)
