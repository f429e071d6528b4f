"""Converts a file of each format, and holds the archives to what the specification asks of a writer.

usage: conformance_check.py MZPEAK_SQL [SCHEMA_FOLDER]

The rules are written out here. With the folder `schema` of HUPO-PSI/mzPeak-specification, and the package jsonschema,
its JSON schemas are applied too.
"""

import hashlib
import io
import json
import re
import subprocess
import sys
import tempfile
import zipfile
from datetime import datetime
from pathlib import Path

import pyarrow.parquet as pq

REPOSITORY = Path(__file__).parent.parent
FORMATS = {".mzml", ".mzxml", ".imzml", ".mgf", ".msp"}
CURIE = re.compile(r"\S+:\S+")
# For each list of the metadata, the keys that its items must have, with their types.
REQUIRED = {
    "cv_list": {"id": str, "version": str, "uri": str},
    "software_list": {"id": str, "version": str, "parameters": list},
    "sample_list": {"id": str, "name": str, "parameters": list},
    "scan_settings_list": {"id": str, "parameters": list},
    "instrument_configuration_list": {"id": int, "components": list, "parameters": list, "software_reference": str},
    "data_processing_method_list": {"id": str, "methods": list},
}


def has(item, types):
    for key, kind in types.items():
        assert isinstance(item.get(key), kind), f"{key} is {item.get(key)!r} in {item}"


def terms_in(document):
    """Every term of the metadata, at any depth."""
    if isinstance(document, list):
        for item in document:
            yield from terms_in(item)
    elif isinstance(document, dict):
        for key, value in document.items():
            yield from value if key in ("parameters", "contents") else terms_in(value)


def check_metadata(metadata):
    assert re.fullmatch(r"\d+\.\d+\.\d+", metadata["version"])
    for name, types in REQUIRED.items():
        assert len({item["id"] for item in metadata[name]}) == len(metadata[name]), f"{name} repeats an id"
        for item in metadata[name]:
            has(item, types)
    files = metadata["file_description"]["source_files"]
    for file in files:
        has(file, {"id": str, "name": str, "location": str, "parameters": list})
    instruments, processing = metadata["instrument_configuration_list"], metadata["data_processing_method_list"]
    for component in (component for instrument in instruments for component in instrument["components"]):
        has(component, {"order": int, "parameters": list})
        assert component["component_type"] in ("ionsource", "analyzer", "detector")
    software = {item["id"] for item in metadata["software_list"]}
    for user in [*instruments, *(method for item in processing for method in item["methods"])]:
        assert user["software_reference"] in software
    run = metadata["run"]
    has(run, {"id": str})
    defaults = {"source_file": files, "instrument": instruments, "data_processing": processing}
    for name, items in defaults.items():
        assert run[f"default_{name}_id"] in {item["id"] for item in items}, f"the default {name} is not there"
    assert "default_instrument_configuration_id" not in run
    assert run.get("start_time") is None or datetime.fromisoformat(run["start_time"]).tzinfo
    for term in terms_in(metadata):
        has(term, {"name": str, "value": str | int | float | None, "unit": str | None})
        assert term["accession"] is None or CURIE.fullmatch(term["accession"]), term


def check_member(file, stored):
    assert hashlib.sha512(stored).hexdigest() == file["checksum"]
    member = pq.ParquetFile(io.BytesIO(stored))
    groups = [member.metadata.row_group(at) for at in range(member.num_row_groups)]
    assert all(group.column(at).has_offset_index for group in groups for at in range(group.num_columns))
    rows = member.read()
    if "parameters" in rows.column_names:
        listed = {term["accession"] for terms in rows["parameters"].to_pylist() for term in terms or []}
        for column in file["column_mapping"]:
            if column.get("accession") in listed and column["path"] in rows.column_names:
                for value, terms in zip(rows[column["path"]].to_pylist(), rows["parameters"].to_pylist(), strict=True):
                    is_listed = any(term["accession"] == column["accession"] for term in terms or [])
                    assert value is None or not is_listed, f"{column['path']} is among the parameters too"
    return member


def apply_schema(document, name, schemas):
    import jsonschema
    import referencing
    from referencing.jsonschema import DRAFT7

    def load(uri):
        # Python spells a named group its own way.
        text = (schemas / uri.rsplit("/", 1)[-1]).read_text().replace("(?<", "(?P<")
        return DRAFT7.create_resource(json.loads(text))

    jsonschema.Draft7Validator(load(name).contents, registry=referencing.Registry(retrieve=load)).validate(document)


def check_archive(archive, schemas=None):
    with zipfile.ZipFile(archive) as members:
        assert members.testzip() is None
        index = json.loads(members.read("mzpeak_index.json"))
        check_metadata(index["metadata"])
        if schemas:
            apply_schema(index, "mzpeak_index.json", schemas)
        mapped = [column.get("accession") or "" for file in index["files"] for column in file["column_mapping"]]
        assert index["metadata"].get("imaging", {}).get("is_imaging", False) == ("IMS:1000050" in mapped)
        for file in index["files"]:
            member = check_member(file, members.read(file["name"]))
            if schemas and file["data_kind"] in ("data_arrays", "peaks"):
                entries = member.metadata.metadata[f"{file['entity_type']}_array_index".encode()]
                apply_schema(json.loads(entries), "array_index.json", schemas)


def main(program, schemas=None):
    files = [*(REPOSITORY / "tests/data/cases/files").iterdir(), REPOSITORY / "examples/standards.msp"]
    sources = sorted(file for file in files if file.suffix.lower() in FORMATS)
    released = sorted((REPOSITORY / "tests/data/released").glob("*/*.mzpeak"))
    assert {source.suffix.lower() for source in sources} == FORMATS and released
    with tempfile.TemporaryDirectory() as scratch:
        archive = Path(scratch) / "run.mzpeak"
        for source in sources + released:
            for command in [["convert", source, archive, "--force"], ["check", archive]]:
                subprocess.run([program, *command], check=True, capture_output=True, timeout=120)
            try:
                check_archive(archive, schemas and Path(schemas))
            except Exception as fault:
                fault.add_note(f"in the archive from {source.name}")
                raise
    print(f"{len(sources + released)} archives conform")


if __name__ == "__main__":
    main(*sys.argv[1:])
