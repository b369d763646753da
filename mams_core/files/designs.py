"""`read_design` and `write_design`: a design file of any supported kind."""

import re
import warnings
from os import PathLike
from pathlib import Path
from typing import Any

from mams_core.engine.evaluation import evaluate
from mams_core.files import sheets
from mams_core.files.analysis_records import KIND, read_record
from mams_core.files.cells import csv_bytes
from mams_core.files.design_csv import design_rows
from mams_core.files.design_tables import from_table
from mams_core.files.readings import Given, Reading
from mams_core.files.records import checked_inputs, design_json, from_json
from mams_core.files.versions import fingerprint
from mams_core.model.design import Design
from mams_core.model.errors import InputError
from mams_core.model.results import Characteristics

_LARGEST_DESIGN = 50_000  # bytes


def read_design(
    source: sheets.Source, *, sizes: str | None = None, scale: str | None = None, **inputs: Any
) -> Design:
    """A design from a CSV, Excel or JSON file, given as a path or as its bytes.

    `inputs` are Trial fields that supply, or replace, those of the file. Anything that had to be
    assumed is reported as a warning. Figures in the file are never read.

    For a table from elsewhere, `sizes` says whether it counts "new" patients, "cumulative" ones in
    each group or a cumulative "total" over all groups; and `scale` whether its bounds are values of
    the test "statistic" or one-sided "p" values.
    """
    reading = load_design(source, Given(checked_inputs(inputs), sizes=sizes, scale=scale))
    for remark in reading.warnings + reading.remarks:
        warnings.warn(remark, stacklevel=2)
    return reading.design


def load_design(source: sheets.Source, given: Given) -> Reading:
    data = sheets.read_bytes(source)

    def read(code_page: str) -> Reading:
        if not sheets.is_workbook(data):
            text = sheets.text_of(data, code_page)
            if re.match(r'\s*(\{|\[\s*[{\[\]"\d])', text):
                return _from_record(text, given) or from_json(text, given)
        return from_table(data, given, code_page)

    guessed = sheets.code_page_remarks(data)
    # A file does not name its code page, but the fingerprint of its names shows the right one.
    for code_page in sheets.CODE_PAGES if guessed and len(data) < _LARGEST_DESIGN else ():
        try:
            reading = read(code_page)
        except InputError:
            continue
        if fingerprint(reading.design)[9:].encode() in data:
            return reading
    return read(sheets.CODE_PAGES[0]).with_remarks(guessed)


def _from_record(text: str, given: Given) -> Reading | None:
    """The design in the record of an analysis."""
    if f'"{KIND}"' not in text[:200]:
        return None
    if given.overrides:
        raise InputError("The design in the record of an analysis cannot be changed.")
    return Reading(read_record(text.encode()).design)


def design_bytes(design: Design, characteristics: Characteristics, kind: str) -> bytes:
    """The file of this kind: "csv" or "json"."""
    if kind == "json":
        return design_json(design, characteristics)
    return csv_bytes(design_rows(design, characteristics))


def write_design(design: Design, path: str | PathLike[str]) -> None:
    """Save a design, with its figures, as .csv or .json according to the path."""
    kind = file_kind(path, ("csv", "json"))
    write_file(path, design_bytes(design, evaluate(design), kind))


def file_kind(path: str | PathLike[str], kinds: tuple[str, ...]) -> str:
    kind = Path(path).suffix.lower().lstrip(".")
    if kind not in kinds:
        raise InputError(f"The output file's name must end in .{' or .'.join(kinds)}.", "output")
    return kind


def write_file(path: str | PathLike[str], content: bytes) -> None:
    try:
        Path(path).write_bytes(content)
    except OSError as error:
        raise InputError(f"Cannot write {path!s}: {error.strerror}.", "output") from None


def file_stem(design: Design) -> str:
    """A file name, from the design's name, that is safe on every system."""
    words = re.sub(r"[\W_]+", "-", design.trial.name.lower()).strip("-")[:50]
    return f"{words}-design" if words else "mams-design"
