"""Data frames as R and pandas print them: with row names, and wrapped to fit the console."""

import re

from mams_core.files.rows import Row

COLOUR = re.compile(r"\x1b\[[\d;]{0,20}m")
_SPACE = re.compile(r"[^\S\t\r\n]")  # a web page lines its columns up with no-break spaces


def bare_line(line: str) -> str:
    """Without colours, knitr's mark before output, or a mark that the frame goes on below."""
    line = _SPACE.sub(" ", COLOUR.sub("", line))
    return re.sub(r"^#[#>]", "", line).rstrip().removesuffix(" \\").rstrip() + "\n"


def without_row_names(header: list[str], rows: list[Row]) -> tuple[list[str], list[Row]]:
    """The table itself, if its rows are numbered and the header has no cell for that."""
    count = _numbered_rows(header, rows)
    if not count:
        return header, rows
    joined, body = list(header), [(number, cells[1:]) for number, cells in rows[:count]]
    at = count
    while at < len(rows):
        more, block = rows[at][1], rows[at + 1 : at + 1 + count]
        if _numbered_rows(more, block) != count:
            break
        joined += more
        for (_, cells), (_, rest) in zip(body, block, strict=True):
            cells += rest[1:]
        at += 1 + count
    # Anything else that starts with a digit may be a damaged row, which must not go unnoticed.
    if any(cells[0][:1].isdigit() for _, cells in rows[at:]):
        return header, rows
    return joined, body


def _numbered_rows(header: list[str], rows: list[Row]) -> int:
    """How many rows in turn have one cell more than the header, counting up from 0 or 1."""
    first = 0 if rows and rows[0][1][0] == "0" else 1
    for count, (_, cells) in enumerate(rows):
        if len(cells) != len(header) + 1 or cells[0].rstrip(":") != str(first + count):
            return count
    return len(rows)
