"""How a target list was read."""

from dataclasses import dataclass
from typing import NamedTuple

from ._result import Result


class ListColumn(NamedTuple):
    """One column of a target list. One that is ignored has no `role`."""

    header: str
    role: str | None
    unit: str | None


@dataclass(frozen=True)
class TargetList:
    """The `program` that wrote a list, if its headers tell, its `columns`, and its `targets` with times in minutes."""

    program: str | None
    columns: list[ListColumn]
    targets: Result
    _description: str

    def __repr__(self) -> str:
        return self._description
