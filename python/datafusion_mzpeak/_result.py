"""The result of a query."""

import html
import os
from collections.abc import Iterator
from typing import Any, Literal

import pyarrow as pa

from . import _native
from ._plot import Plot

SHOWN_ROWS = 20


def _batches(reader: pa.RecordBatchReader, stream: _native.Stream) -> Iterator[pa.RecordBatch]:
    try:
        yield from reader
    except pa.ArrowException as error:
        raise stream.failure() or error from None


class Result:
    """A planned query. It runs, in batches, each time that its rows are asked for."""

    def __init__(self, frame: _native.Frame) -> None:
        self._frame = frame

    @property
    def schema(self) -> pa.Schema:
        """The names and types of its columns. The query is not run for this."""
        return pa.RecordBatchReader.from_stream(self._frame.schema()).schema

    def _start(self, limit: int | None = None) -> tuple[pa.Schema, Iterator[pa.RecordBatch]]:
        stream = self._frame.start(limit)
        reader = pa.RecordBatchReader.from_stream(stream)
        return reader.schema, _batches(reader, stream)

    def batches(self) -> Iterator[pa.RecordBatch]:
        """The rows, a batch at a time."""
        return self._start()[1]

    def __arrow_c_stream__(self, requested_schema: object | None = None) -> object:
        return pa.RecordBatchReader.from_stream(self._frame.start(None)).__arrow_c_stream__(requested_schema)

    def to_arrow(self) -> pa.Table:
        """All rows as a PyArrow table."""
        schema, batches = self._start()
        return pa.Table.from_batches(batches, schema)

    def to_pandas(self) -> Any:
        """All rows as a pandas DataFrame."""
        return self.to_arrow().to_pandas()

    def to_polars(self) -> Any:
        """All rows as a Polars DataFrame."""
        import polars

        return polars.from_arrow(self.to_arrow())

    def plot(self) -> Plot:
        """What `--plot` draws: traces, peaks with their bounds, mirror plots, a spectrum, a heat map or an image."""
        return Plot(self._frame.svg())

    def write(
        self, output: str | os.PathLike[str], *, format: str | None = None, raw_text: bool = False, force: bool = False
    ) -> int:
        """Streams the rows to a file or URL, as `-o` does, and returns how many there are.

        The extension tells the `format`, such as "csv" or "parquet". A folder gets a file for each run. With
        `raw_text`, text that a spreadsheet would run as a formula gets no apostrophe.
        """
        return self._frame.write(os.fspath(output), format, raw_text, force)

    def write_spectra(self, output: str | os.PathLike[str], *, force: bool = False) -> int:
        """Writes the spectra that the columns `run` and `spectrum_index` name as MGF or mzML, and returns how many."""
        return self._frame.export(os.fspath(output), None, force)

    def write_spectra_by_run(
        self, folder: str | os.PathLike[str], format: Literal["mgf", "mzml"], *, force: bool = False
    ) -> int:
        """As `write_spectra`, with a file in `folder` for each run."""
        return self._frame.export(os.fspath(folder), format, force)

    def _preview(self) -> tuple[list[list[str]], str]:
        """The header and the first rows as text, and a note if there are more."""
        schema, batches = self._start(SHOWN_ROWS + 1)
        table = pa.Table.from_batches(batches, schema)
        rows = zip(*(column.to_pylist()[:SHOWN_ROWS] for column in table.columns), strict=True)
        cells = [["NULL" if value is None else str(value) for value in row] for row in rows]
        return [schema.names, *cells], f"The first {SHOWN_ROWS} rows." if table.num_rows > SHOWN_ROWS else ""

    def __repr__(self) -> str:
        rows, note = self._preview()
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip() for row in rows]
        return "\n".join([*lines, note]).rstrip()

    def _repr_html_(self) -> str:
        (header, *rows), note = self._preview()

        def line(tag: str, cells: list[str]) -> str:
            return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"

        return f"<table>{line('th', header)}{''.join(line('td', row) for row in rows)}</table>{note}"
