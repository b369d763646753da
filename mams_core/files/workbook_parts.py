"""The XML parts of a workbook, streamed under limits on the work that they can cause.

openpyxl builds a whole part, or a whole row, before its size can be judged. When it streams it
also hides merged cells, and cannot tell an empty cell from a formula with no value.
"""

import io
import posixpath
import zipfile
from collections.abc import Callable, Iterator
from typing import IO, NamedTuple
from xml.parsers import expat

from mams_core.files.rows import TableLimits, over_limit
from mams_core.model.errors import InputError

Attributes = dict[str, str]

_ELEMENTS_A_CELL = 4  # the cell, its formula, its value, and its share of the rest
_MAX_DEPTH = 50
_MAX_TAG_BYTES = 250_000
_CHUNK_BYTES = 65_536

PLAIN_TEXT = r"[ -%'-;=-~]*+"  # ASCII that means itself in XML: no & and no <


class Shortcut(NamedTuple):
    """Reads a block of whole elements at once, several times as fast as one at a time."""

    ending: bytes  # the tag that closes each
    take: Callable[[str], bool]  # False, having done nothing, unless all are of the plainest form


class Parts:
    """Anything that is not a workbook raises a built-in error."""

    def __init__(self, data: bytes, limits: TableLimits) -> None:
        self.limits = limits
        self._archive = zipfile.ZipFile(io.BytesIO(data))
        self._elements = self._bytes = 0
        self._check_bytes(sum(item.file_size for item in self._archive.infolist()))
        self.names = {name.lower(): name for name in self._archive.namelist()}

    def _check_bytes(self, count: int) -> None:
        if count > self.limits.unpacked_bytes:
            most = self.limits.unpacked_bytes // 10**6
            raise InputError(f"The workbook is too large once unpacked (the limit is {most} MB).")

    def read(
        self,
        part: str,
        start: Callable[[str, Attributes], None],
        end: Callable[[str, str], None] = lambda tag, text: None,
        shortcut: Shortcut | None = None,
    ) -> None:
        """Calls `start` and `end` for each element, with the text just before its end."""
        pieces: list[str] = []
        depth, most = 0, _ELEMENTS_A_CELL * self.limits.cells

        def opened(tag: str, attributes: Attributes) -> None:
            nonlocal depth
            depth += 1
            self._elements += 1
            if self._elements > most:
                raise over_limit("The workbook", most, "cells, styles and other items")
            if depth > _MAX_DEPTH:
                raise ValueError
            pieces.clear()
            start(tag.rpartition(":")[2], attributes)

        def closed(tag: str) -> None:
            nonlocal depth
            depth -= 1
            end(tag.rpartition(":")[2], "".join(pieces))
            pieces.clear()

        def refuse(*declaration: object) -> None:
            raise ValueError  # a document type can define entities that multiply

        parser = expat.ParserCreate(intern=None)
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = opened, closed
        parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = pieces.append, refuse
        item = self._item(part)
        self._bytes += item.file_size  # several sheets can name one part
        self._check_bytes(self._bytes)
        fed = parsed = 0
        between = False  # whether the parser has just closed one of the shortcut's elements
        with self._archive.open(item) as file:
            for block, ending in _blocks(file, shortcut.ending if shortcut else b""):
                if shortcut and between and ending and self._taken(block + ending, shortcut):
                    continue
                parser.Parse(block)
                inside = depth
                parser.Parse(ending)
                between = depth < inside  # not so if the ending was within a comment
                fed += len(block) + len(ending)
                parsed = max(parsed, parser.CurrentByteIndex)
                if fed - parsed > _MAX_TAG_BYTES:
                    raise ValueError  # an unfinished tag is scanned again with each chunk
        parser.Parse(b"", True)

    def _item(self, part: str) -> zipfile.ZipInfo:
        item = self._archive.getinfo(self.names[part.lower()])
        if item.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError  # other methods are unpacked whole, whatever size they declare
        return item

    def _taken(self, block: bytes, shortcut: Shortcut) -> bool:
        return block.isascii() and shortcut.take(block.decode())

    def has_more_rows_than(self, part: str, most: int) -> bool:
        """Whether a sheet is plainly too long, found without parsing it."""
        item, filled_row, count = self._item(part), b"</c></row>", 0
        if item.file_size <= most * len(filled_row):
            return False
        with self._archive.open(item) as file:
            for block, ending in _blocks(file, filled_row):
                count += block.count(filled_row) + bool(ending)
                if count > most:
                    return True
        return False

    def related(self, part: str) -> dict[str, tuple[str, str]]:
        """The kind and the name of each part that this one refers to, by its id."""
        folder, name = posixpath.split(part)
        found = {}

        def start(tag: str, attributes: Attributes) -> None:
            if tag == "Relationship":
                target = posixpath.normpath(posixpath.join(folder, attributes["Target"]))
                found[attributes["Id"]] = attributes["Type"].rpartition("/")[2], target.lstrip("/")

        self.read(posixpath.join(folder, "_rels", f"{name}.rels"), start)
        return found


def _blocks(file: IO[bytes], ending: bytes) -> Iterator[tuple[bytes, bytes]]:
    """A file in pieces. One that can stop at an `ending` does, and is paired with it."""
    rest = b""
    while chunk := file.read(_CHUNK_BYTES):
        chunk = rest + chunk
        if ending and ending in chunk:
            block, _, rest = chunk.rpartition(ending)
            yield block, ending
        else:
            rest = b""
            yield chunk, b""
    yield rest, b""
