"""What a workbook's sheets have in common: their names, shared texts and number formats."""

import re

from mams_core.files.rows import PaddedNumber, over_limit
from mams_core.files.workbook_parts import PLAIN_TEXT, Attributes, Parts, Shortcut

_MAX_FORMATS, _MAX_FORMAT_LENGTH = 5_000, 255
# Built-in date and time formats that depend on the country, which openpyxl does not list.
_LOCAL_DATES = (*range(27, 37), *range(50, 59), *range(71, 82))
_GENERAL = "number", 0
_ESCAPE = re.compile(r"_x([0-9A-Fa-f]{4})_")
_LIKE_THOUSANDS = re.compile(r"-?\d+\.\d{3}")
_PLAIN_ITEM = re.compile(rf'<si><t(?: xml:space="preserve")?>({PLAIN_TEXT})</t></si>')


class Contents:
    def __init__(self, parts: Parts) -> None:
        self.sheets: list[tuple[str, str]] = []  # each one's title and part
        self.texts: list[str] = []
        self.uncalculated = False  # whether the program that wrote it left its formulas to Excel
        self._from_1904 = False
        self._formats: list[tuple[str, int]] = []  # by style, as `_meaning` gives them
        (book,) = (name for kind, name in parts.related("").values() if kind == "officeDocument")
        related = parts.related(book)
        self._read_book(parts, book, related)
        by_kind = {kind: name for kind, name in related.values() if name.lower() in parts.names}
        if "styles" in by_kind:
            self._read_formats(parts, by_kind["styles"])
        if texts := by_kind.get("sharedStrings", parts.names.get("xl/sharedstrings.xml")):
            self._read_texts(parts, texts)

    def _read_book(self, parts: Parts, book: str, related: dict[str, tuple[str, str]]) -> None:
        def start(tag: str, attributes: Attributes) -> None:
            if tag == "sheet":
                link = next((v for name, v in attributes.items() if name.endswith(":id")), "")
                kind, part = related.get(link, ("", ""))
                if kind == "worksheet":
                    self.sheets.append((attributes.get("name", ""), part))
                if len(self.sheets) > parts.limits.sheets:
                    raise over_limit("The workbook", parts.limits.sheets, "sheets")
            elif tag == "workbookPr":
                self._from_1904 |= attributes.get("date1904") in ("1", "true")
            elif tag == "calcPr":
                self.uncalculated = attributes.get("fullCalcOnLoad") in ("1", "true")

        parts.read(book, start)

    def _read_formats(self, parts: Parts, part: str) -> None:
        from openpyxl.styles.numbers import BUILTIN_FORMATS

        codes = dict.fromkeys(_LOCAL_DATES, "yyyy-mm-dd") | BUILTIN_FORMATS
        meanings = {number: _meaning(code) for number, code in codes.items()}
        section, defined = "", 0

        def start(tag: str, attributes: Attributes) -> None:
            nonlocal section, defined
            if tag in ("numFmts", "cellStyleXfs", "cellXfs", "dxfs"):
                section = tag
            elif (section, tag) == ("numFmts", "numFmt"):
                meanings[int(attributes["numFmtId"])] = _meaning(attributes["formatCode"])
                if (defined := defined + 1) > _MAX_FORMATS:
                    raise over_limit("The workbook", _MAX_FORMATS, "number formats")
            elif (section, tag) == ("cellXfs", "xf"):
                self._formats.append(meanings.get(int(attributes.get("numFmtId", 0)), _GENERAL))

        parts.read(part, start)

    def _read_texts(self, parts: Parts, part: str) -> None:
        runs: list[str] = []

        def keep(texts: list[str]) -> None:
            self.texts += map(unescaped, texts)
            if len(self.texts) > parts.limits.cells:
                raise over_limit("The workbook", parts.limits.cells, "cells")

        def end(tag: str, text: str) -> None:
            if tag == "si":
                keep(["".join(runs)])
                runs.clear()
            else:
                add_run(runs, tag, text)

        def take(block: str) -> bool:
            pieces = _PLAIN_ITEM.split(block)
            if plain := not "".join(pieces[::2]).strip():
                keep(pieces[1::2])
            return plain

        parts.read(part, lambda tag, attributes: None, end, Shortcut(b"</si>", take))

    def number_text(self, stored: str, style: int) -> str:
        """A stored number with all its digits, or as the date or time that its style makes it."""
        value = int(stored) if len(stored) < 30 and stored.lstrip("-").isdigit() else float(stored)
        shows, digits = self._formats[style] if style < len(self._formats) else _GENERAL
        if shows != "number":
            return self._date_text(value, duration=shows == "duration")
        text = repr(value)
        if isinstance(value, int):
            return text.zfill(digits)
        return PaddedNumber(f"{text}0") if _LIKE_THOUSANDS.fullmatch(text) else text

    def _date_text(self, days: float, duration: bool) -> str:
        from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

        try:
            return str(from_excel(days, MAC_EPOCH if self._from_1904 else WINDOWS_EPOCH, duration))
        except (OverflowError, ValueError):
            return "#VALUE!"


def _meaning(code: str) -> tuple[str, int]:
    """Whether a format shows a "date", a "duration" or a "number"; and the digits it pads to."""
    from openpyxl.styles.numbers import is_date_format, is_timedelta_format

    code = code[:_MAX_FORMAT_LENGTH]
    if is_date_format(code):
        return "duration" if is_timedelta_format(code) else "date", 0
    return "number", 0 if code.strip("0") else len(code)


def add_run(runs: list[str], tag: str, text: str) -> None:
    """Gathers a text from the ends of its elements, without Japanese Excel's reading aids."""
    if tag == "t":
        runs.append(text)
    elif tag == "rPh":
        del runs[-1:]


def unescaped(text: str) -> str:
    """A workbook writes a character that XML cannot hold as _x000D_."""

    def letter(match: re.Match[str]) -> str:
        code = int(match[1], 16)
        return match[0] if 0xD800 <= code <= 0xDFFF else chr(code)

    return _ESCAPE.sub(letter, text) if "_x" in text else text
