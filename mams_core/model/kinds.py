"""Kinds of input. Each checks a value, reads it from text and writes it as text.

`check` and `parse` raise a bare ValueError; `Field` turns that into a message for the user.
"""

import csv
import io
import math
import numbers
import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from mams_core.model.errors import InputError

_DASHES = str.maketrans("\u2212\u2013\u2010\u2011", "----")
_SPACES = "".join(filter(str.isspace, map(chr, range(0x3001)))) + "\u200b\ufeff"
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,3})?", re.IGNORECASE)


def trimmed(text: str) -> str:
    """Without spaces at either end, invisible ones included."""
    return text.strip(_SPACES)


def parse_number(text: str) -> float:
    """Read a number as people type it: 0.05, 5%, 5e-2, or with a Unicode minus."""
    text = unicodedata.normalize("NFKC", text).translate(_DASHES).strip()
    digits = text.removesuffix("%").strip()
    if not _NUMBER.fullmatch(digits):
        raise ValueError
    return float(Decimal(digits) / 100) if text.endswith("%") else float(digits)


def write_number(value: float) -> str:
    """The shortest text that reads back as exactly this number."""
    return repr(float(value)).removesuffix(".0")


def shown(value: object) -> str:
    """A user's value, quoted and cut short, for a message."""
    try:
        text = repr(value) if isinstance(value, str) else str(value)
    except ValueError:  # a whole number too long to print
        return "a huge number"
    return text if len(text) <= 60 else text[:57] + "..."


def _listed(value: Any) -> tuple[Any, ...]:
    if isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable):
        raise ValueError
    return tuple(value)


class Kind:
    @property
    def allowed(self) -> str:
        """What is allowed, to follow the words "must be"."""
        raise NotImplementedError

    def check(self, value: Any) -> Any:
        """The value in its normal form."""
        raise NotImplementedError

    def parse(self, text: str) -> Any:
        return text

    def write(self, value: Any) -> str:
        return str(value)


@dataclass(frozen=True)
class Number(Kind):
    low: float
    high: float
    words: str = ""

    @property
    def allowed(self) -> str:
        return self.words or f"a number from {self.low:,.10g} to {self.high:,.10g}"

    def check(self, value: Any) -> float:
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            raise ValueError
        if not self.low <= float(value) <= self.high:
            raise ValueError
        return float(value) + 0.0  # no negative zero

    def parse(self, text: str) -> float:
        return parse_number(text)

    def write(self, value: Any) -> str:
        return write_number(value)


@dataclass(frozen=True)
class Whole(Number):
    @property
    def allowed(self) -> str:
        return f"a whole number from {self.low:,} to {self.high:,}"

    def check(self, value: Any) -> int:
        number = super().check(value)
        if number != math.floor(number):
            raise ValueError
        return int(number)


@dataclass(frozen=True)
class Choice(Kind):
    """One of some words (mapped to their labels) or, if `number` is set, a number."""

    options: Mapping[str, str]
    number: Number | None = None

    @property
    def allowed(self) -> str:
        words = "one of " + ", ".join(self.options)
        return f"{words}, or {self.number.allowed}" if self.number else words

    def check(self, value: Any) -> str | float:
        if isinstance(value, str) and value in self.options:
            return str(value)
        if self.number is None:
            raise ValueError
        return self.number.check(value)

    def parse(self, text: str) -> str | float:
        word = text.strip().lower()
        return word if word in self.options else parse_number(text)

    def write(self, value: Any) -> str:
        return value if isinstance(value, str) else write_number(value)


@dataclass(frozen=True)
class Numbers(Kind):
    item: Number
    most: int = 12

    @property
    def allowed(self) -> str:
        return f"a list of up to {self.most} values, each {self.item.allowed}"

    def check(self, value: Any) -> tuple[float, ...]:
        items = _listed(value)
        if len(items) > self.most:
            raise ValueError
        return tuple(self.item.check(item) for item in items)

    def parse(self, text: str) -> tuple[float, ...]:
        """Commas separate items, unless another separator does: "0,5|1" has a decimal comma."""
        text = text.strip().strip("()[]")
        if re.search("[|;]", text):
            pieces = re.split("[|;]", text.replace(",", "."))
        else:
            pieces = re.split(r"\s*,\s*|\s+(?!%)", text)
        return tuple(parse_number(piece) for piece in pieces)

    def write(self, value: Any) -> str:
        return ",".join(write_number(item) for item in value)


class Flag(Kind):
    _YES = ("yes", "true", "y", "t", "1", "wahr", "vrai")
    _NO = ("no", "false", "n", "f", "0", "falsch", "faux")

    @property
    def allowed(self) -> str:
        return "yes or no (True or False)"

    def check(self, value: Any) -> bool:
        if isinstance(value, Iterable) or value not in (True, False):
            raise ValueError
        return bool(value)

    def parse(self, text: str) -> bool:
        word = text.strip().lower()
        if word not in self._YES + self._NO:
            raise ValueError
        return word in self._YES

    def write(self, value: Any) -> str:
        return "yes" if value else "no"


@dataclass(frozen=True)
class Text(Kind):
    longest: int

    @property
    def allowed(self) -> str:
        return f"one line of text of up to {self.longest} characters"

    def check(self, value: Any) -> str:
        if not isinstance(value, str):
            raise ValueError
        text = trimmed(value)
        unprintable = any(
            unicodedata.category(letter) in ("Cc", "Cs", "Zl", "Zp") or letter in "\ufffe\uffff"
            for letter in text
        )
        if unprintable or len(text) > self.longest:
            raise ValueError
        return text


@dataclass(frozen=True)
class Texts(Kind):
    """Names separated by commas; a name that holds a comma goes in double quotes."""

    item: Text

    @property
    def allowed(self) -> str:
        return f"a list of names, each {self.item.allowed}"

    def check(self, value: Any) -> tuple[str, ...]:
        return tuple(self.item.check(item) for item in _listed(value))

    def parse(self, text: str) -> tuple[str, ...]:
        try:
            return tuple(next(csv.reader([text], skipinitialspace=True)))
        except csv.Error:
            raise ValueError from None

    def write(self, value: Any) -> str:
        line = io.StringIO()
        csv.writer(line, lineterminator="").writerow(value)
        return line.getvalue()


@dataclass(frozen=True)
class Field:
    """An input: its name, limits and help, as the form, the command and the files all use them."""

    name: str
    label: str
    kind: Kind
    help: str = ""
    optional: bool = False

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.label} [{self.name}] {problem}", self.name)

    def _refusal(self, value: object) -> InputError:
        return self.error(f"must be {self.kind.allowed}; got {shown(value)}.")

    def check(self, value: Any) -> Any:
        if value is None and self.optional:
            return None
        try:
            return self.kind.check(value)
        except (ValueError, TypeError, OverflowError):
            raise self._refusal(value) from None

    def parse(self, text: str) -> Any:
        try:
            return self.kind.check(self.kind.parse(text))
        except ValueError:
            raise self._refusal(text) from None

    def write(self, value: Any) -> str:
        return "" if value is None else self.kind.write(value)
