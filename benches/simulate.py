"""Makes the simulated inputs of the benchmarks from one real run, by repeating its spectra with drift and noise.

usage: benches/run simulate SOURCE FOLDER [MILLIONS_OF_POINTS [RUNS]]

SOURCE is mzML or an archive. FOLDER gets one long run in several layouts (70 million points by default) and a study
(1,000 runs by default). Files that are there already are kept.
"""

import base64
import io
import json
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from measure import process
from numpy.typing import NDArray

DATA = "spectra_data.parquet"
SPECTRA_IN_A_MINUTE = 300
STUDY_POINTS = 300_000
CHUNK_WIDTH = 50
# c0, beta, c2, c3, c4, timebase and delay of a timsTOF calibration.
CALIBRATION = (315.0, 2500.0, -0.002, 0.0, 0.0, 0.2, 1000.0)


@dataclass
class Spectrum:
    ms_level: int
    is_centroid: bool
    precursor_mz: float | None
    mz: NDArray[np.float64]
    intensity: NDArray[np.float64]


def read_spectra(archive: Path, scratch: Path) -> list[Spectrum]:
    sql = """SELECT coalesce(a.ms_level, 1), coalesce(s.is_centroid, false), a.precursor_mz, a.mz, a.intensity
             FROM spectrum_arrays a JOIN spectra s USING (spectrum_index)
             WHERE array_length(a.mz) > 0 AND a.intensity IS NOT NULL ORDER BY spectrum_index"""
    process(str(archive), "-c", sql, "-o", str(scratch / "spectra.parquet"), output_format="parquet")
    rows = zip(*pq.read_table(scratch / "spectra.parquet").columns, strict=True)
    return [
        Spectrum(level.as_py(), is_centroid.as_py(), precursor.as_py(), np.array(mz.values), np.array(intensity.values))
        for level, is_centroid, precursor, mz, intensity in rows
    ]


def varied(spectra: list[Spectrum], points: int, seed: int) -> Iterator[Spectrum]:
    """The spectra over and over, each time with its own mass drift and noise, up to so many points."""
    random = np.random.default_rng(seed)
    while True:
        for spectrum in spectra:
            noise = random.lognormal(0, 0.1, len(spectrum.mz))
            yield replace(spectrum, mz=spectrum.mz * random.normal(1, 3e-6), intensity=spectrum.intensity * noise)
            points -= len(spectrum.mz)
            if points <= 0:
                return


def term(accession: int, value: object = "", unit: str = "") -> str:
    unit = unit and f' unitAccession="{unit}"'
    return f'<cvParam accession="MS:{accession}" name="" value="{value}"{unit}/>'


def array(kind: int, precision: int, values: bytes) -> str:
    terms = term(kind) + term(precision) + term(1000576)
    return f"<binaryDataArray>{terms}<binary>{base64.b64encode(values).decode()}</binary></binaryDataArray>"


def write_mzml(spectra: Iterator[Spectrum], path: Path) -> None:
    with path.open("w") as out:
        out.write('<mzML version="1.1.0"><run id="simulated"><spectrumList>')
        for index, spectrum in enumerate(spectra):
            out.write(f'<spectrum index="{index}" id="scan={index + 1}" defaultArrayLength="{len(spectrum.mz)}">')
            out.write(term(1000511, spectrum.ms_level) + term(1000127 if spectrum.is_centroid else 1000128))
            out.write(f"<scanList><scan>{term(1000016, index / SPECTRA_IN_A_MINUTE, 'UO:0000031')}</scan></scanList>")
            if spectrum.precursor_mz:
                ions = f"<selectedIonList><selectedIon>{term(1000744, spectrum.precursor_mz)}</selectedIon>"
                out.write(f"<precursorList><precursor>{ions}</selectedIonList></precursor></precursorList>")
            out.write("<binaryDataArrayList>" + array(1000514, 1000523, spectrum.mz.astype("<f8").tobytes()))
            out.write(array(1000515, 1000521, spectrum.intensity.astype("<f4").tobytes()))
            out.write("</binaryDataArrayList></spectrum>\n")
        out.write("</spectrumList></run></mzML>")


def with_signal(archive: Path, signal: bytes, out: Path) -> None:
    """A copy of `archive` whose points are all in the member `signal`."""
    with zipfile.ZipFile(archive) as old, zipfile.ZipFile(out, "w") as new:
        index = json.loads(old.read("mzpeak_index.json"))
        kinds = ("data_arrays", "data arrays", "peaks")
        kept = [file for file in index["files"] if file["entity_type"] != "spectrum" or file["data_kind"] not in kinds]
        index["files"] = [{"name": DATA, "entity_type": "spectrum", "data_kind": "data_arrays"}, *kept]
        new.writestr(DATA, signal)
        for file in kept:
            new.writestr(file["name"], old.read(file["name"]))
        new.writestr("mzpeak_index.json", json.dumps(index))


def write_point_layout(archive: Path, flat: Path, out: Path) -> None:
    points = pq.read_table(flat)
    signal = io.BytesIO()
    options = {"use_dictionary": ["point.spectrum_index"], "use_byte_stream_split": ["point.mz", "point.intensity"]}
    table = pa.table({"point": points.to_struct_array()})
    pq.write_table(table, signal, compression="zstd", write_page_index=True, **options)
    with_signal(archive, signal.getvalue(), out)


def grid_chunks(points: pa.Table) -> pa.Table:
    """Chunks as mzPeakConverter writes timsTOF data: whole intensities, and m/z as steps on a grid."""
    c0, beta, c2, _, _, timebase, delay = CALIBRATION
    spectrum, mz, intensity = (points[name].to_numpy() for name in ("spectrum_index", "mz", "intensity"))
    index = np.rint((c0 + beta * np.sqrt(mz) + c2 * mz - delay) / timebase).astype(np.int64)
    flight = index * timebase + delay - c0
    on_grid = (2 * flight / (beta + np.sqrt(beta**2 + 4 * c2 * flight))) ** 2
    starts = np.flatnonzero((np.diff(spectrum, prepend=-1) != 0) | (np.diff(mz // CHUNK_WIDTH, prepend=-1) != 0))
    offsets = np.append(starts, len(mz))
    steps = np.diff(index, prepend=0)
    steps[starts] = index[starts]
    count = len(starts)
    grid = {
        "grid_type": pa.array(["MS:9999002"] * count),
        "parameters": pa.FixedSizeListArray.from_arrays(np.tile(CALIBRATION, count), 7).cast(pa.list_(pa.float64())),
        "indices": pa.LargeListArray.from_arrays(offsets, steps.astype(np.uint32)),
    }
    chunk = {
        "spectrum_index": pa.array(spectrum[starts], pa.uint64()),
        "mz_chunk_start": on_grid[starts],
        "mz_chunk_end": on_grid[offsets[1:] - 1],
        "chunk_encoding": pa.array(["MS:1003826"] * count),
        "intensity": pa.LargeListArray.from_arrays(offsets, np.ceil(intensity).astype(np.int32)),
        "mz_grid": pa.table(grid).to_struct_array(),
    }
    return pa.table({"chunk": pa.table(chunk).to_struct_array()})


def write_grid(archive: Path, flat: Path, out: Path) -> None:
    mz = {"array_type": "MS:1000514", "array_name": "m/z array", "data_type": "MS:1000523", "sorting_rank": 0}
    intensity = {"array_type": "MS:1000515", "array_name": "intensity array", "data_type": "MS:1000519"}
    entries = [
        {**mz, "path": "chunk.mz_chunk_start", "buffer_format": "chunk_start"},
        {**mz, "path": "chunk.mz_chunk_end", "buffer_format": "chunk_end"},
        {**mz, "path": "chunk.chunk_encoding", "buffer_format": "chunk_encoding"},
        {**mz, "path": "chunk.mz_grid", "buffer_format": "chunk_transform", "transform": "MS:1003826"},
        {**intensity, "path": "chunk.intensity", "buffer_format": "chunk_secondary"},
    ]
    footer = {"spectrum_array_index": json.dumps({"prefix": "chunk", "entries": entries})}
    split = ("mz_chunk_start", "mz_chunk_end", "intensity.list.element", "mz_grid.indices.list.element")
    encodings = {"chunk.spectrum_index": "DELTA_BINARY_PACKED"} | {f"chunk.{x}": "BYTE_STREAM_SPLIT" for x in split}
    repeated = ["chunk.chunk_encoding", "chunk.mz_grid.grid_type", "chunk.mz_grid.parameters.list.element"]
    table, signal = grid_chunks(pq.read_table(flat)).replace_schema_metadata(footer), io.BytesIO()
    options = {"column_encoding": encodings, "use_dictionary": repeated, "write_page_index": True}
    pq.write_table(table, signal, compression="zstd", **options)
    with_signal(archive, signal.getvalue(), out)


def write_long_run(spectra: list[Spectrum], points: int, folder: Path, scratch: Path) -> None:
    chunked, numpress, point = (folder / f"long.{layout}.mzpeak" for layout in ("chunked", "numpress", "point"))
    flat = folder / "long.flat.parquet"
    if not chunked.exists():
        write_mzml(varied(spectra, points, 7), scratch / "long.mzML")
        process("convert", str(scratch / "long.mzML"), str(chunked), "--strip-zeros")
    if not numpress.exists():
        process("convert", str(chunked), str(numpress), "--mz", "numpress", "--intensity", "slof")
    if not flat.exists():
        sql = "SELECT spectrum_index, mz, CAST(intensity AS FLOAT) AS intensity FROM points WHERE intensity > 0"
        process(str(chunked), "-c", sql, "-o", str(scratch / "flat.parquet"), "--threads", "1", output_format="parquet")
        table = pq.read_table(scratch / "flat.parquet").sort_by("spectrum_index")
        pq.write_table(table, flat, compression="zstd", use_dictionary=False, row_group_size=122_880)
    if not point.exists():
        write_point_layout(chunked, flat, point)


def write_study(spectra: list[Spectrum], runs: int, folder: Path, scratch: Path) -> None:
    folder.mkdir(exist_ok=True)
    for number in range(runs):
        archive = folder / f"run{number:05}.mzpeak"
        if not archive.exists():
            write_mzml(varied(spectra, STUDY_POINTS, number), scratch / "run.mzML")
            process("convert", str(scratch / "run.mzML"), str(archive))


def main(source: Path, folder: Path, millions: float = 70, runs: float = 1000) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder) as name:
        scratch = Path(name)
        process("convert", str(source), str(scratch / "source.mzpeak"))
        spectra = read_spectra(scratch / "source.mzpeak", scratch) or sys.exit(f"{source} has no points")
        write_long_run(spectra, int(millions * 1e6), folder, scratch)
        write_study(spectra, int(runs), folder / "study", scratch)


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), Path(sys.argv[2]), *map(float, sys.argv[3:5]))
