"""Kinds of input. Each checks a value, reads it from text and writes it as text.

`check` and `parse` raise a bare ValueError; `Field` turns that into a message for the user.
No pattern may match a run of characters in more than one way, or its time would be quadratic.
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
from itertools import islice
from typing import Any

from mams_core.model.errors import InputError

MAX_TYPED = 10_000  # characters in any one input
MAX_NUMBER = 200  # characters in one number

_DASHES = str.maketrans("\u2212\u2013\u2010\u2011", "----")
_SPACES = "".join(filter(str.isspace, map(chr, range(0x3001)))) + "\u200b\ufeff"
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d{1,3})?", re.IGNORECASE)
_MIXED_NUMBER = re.compile(r"(?<![\d./])\d+ \d+/")
_QUOTED = r"'[^'\\]*'" + r'|"[^"\\]*"'
_BRACKETED = re.compile(rf"\[(?:{_QUOTED})(?:, ?(?:{_QUOTED}))*\]")


def trimmed(text: str) -> str:
    """Without spaces at either end, invisible ones included."""
    return text.strip(_SPACES)


def parse_number(text: str) -> float:
    """Read a number as people type it: 0.05, 5%, 5e-2, or with a Unicode minus."""
    if len(text := text.strip()) > MAX_NUMBER:
        raise ValueError
    text = unicodedata.normalize("NFKC", text).translate(_DASHES).strip()
    digits = text.removesuffix("%").strip()
    if not _NUMBER.fullmatch(digits):
        raise ValueError
    return float(Decimal(digits) / 100) if text.endswith("%") else float(digits)


def parse_fraction(text: str, bars: str = "/") -> float:
    """A number, or two with one of `bars` between them."""
    parts = [part.strip() for part in re.split(f"[{bars}]", text, maxsplit=1)]
    if len(parts) == 1:
        return parse_number(text)
    top, bottom = map(parse_number, parts)
    from_a_date_or_time = any(re.match(r"0\d", part) for part in parts)  # 02/03, 2:03
    if bottom <= 0 or from_a_date_or_time:
        raise ValueError
    return top / bottom


def write_number(value: float) -> str:
    """The shortest text that reads back as exactly this number."""
    return repr(float(value)).removesuffix(".0")


def shown(value: object) -> str:
    """A user's value, quoted and cut short, for a message."""
    try:
        text = repr(value[:60]) if isinstance(value, str) else str(value)
    except ValueError:  # a whole number too long to print
        return "a huge number"
    except RecursionError:
        return "lists within lists"
    return text if len(text) <= 60 else text[:57] + "..."


def listed_items(value: Any, most: int) -> tuple[Any, ...]:
    if isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable):
        raise ValueError
    items = tuple(islice(value, most + 1))  # it may be endless
    if len(items) > most:
        raise ValueError
    return items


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
        if self.number is None:
            return words
        examples = " (such as 1.5, 3/2 or 3:2)" if self.takes_ratio else ""
        return f"{words}, or {self.number.allowed}{examples}"

    @property
    def takes_ratio(self) -> bool:
        """A number that can only be positive may be written as a ratio."""
        return self.number is not None and self.number.low > 0

    def check(self, value: Any) -> str | float:
        if isinstance(value, str) and value in self.options:
            return str(value)
        if self.number is None:
            raise ValueError
        return self.number.check(value)

    def parse(self, text: str) -> str | float:
        word = text.strip().lower()
        if word in self.options:
            return word
        return parse_fraction(text, "/:：") if self.takes_ratio else parse_number(text)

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
        return tuple(self.item.check(item) for item in listed_items(value, self.most))

    def parse(self, text: str) -> tuple[float, ...]:
        """Commas separate items, unless another separator does: "0,5|1" has a decimal comma."""
        text = re.sub(" (?=[/%])|(?<=/) ", "", " ".join(text.split())).strip("()[]")
        if _MIXED_NUMBER.search(text):  # 1 1/2 could be one value or two
            raise ValueError
        if re.search("[|;]", text):
            pieces = re.split("[|;]", text.replace(",", "."))
        else:
            pieces = re.split(" ?, ?| ", text)
        read = parse_number if isinstance(self.item, Whole) else parse_fraction
        return tuple(read(piece) for piece in listed_items(pieces, self.most))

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
        if len(text) > self.longest or any(
            unicodedata.category(letter) in ("Cc", "Cs", "Zl", "Zp") or letter in "\ufffe\uffff"
            for letter in text
        ):
            raise ValueError
        return text


@dataclass(frozen=True)
class Texts(Kind):
    """Names separated by commas; a name that holds a comma goes in double quotes.

    A list as Python prints it, ['A', 'B, slow'], is read too.
    """

    item: Text
    most: int = 12

    @property
    def allowed(self) -> str:
        return f"a list of up to {self.most} names, each {self.item.allowed}"

    def check(self, value: Any) -> tuple[str, ...]:
        return tuple(self.item.check(item) for item in listed_items(value, self.most))

    def parse(self, text: str) -> tuple[str, ...]:
        if _BRACKETED.fullmatch(text.strip()):
            return tuple(name[1:-1] for name in re.findall(_QUOTED, text))
        try:
            return tuple(next(csv.reader([text], skipinitialspace=True)))
        except csv.Error:
            raise ValueError from None

    def write(self, value: Any) -> str:
        line = io.StringIO()
        like_a_list = _BRACKETED.fullmatch(",".join(value))
        csv.writer(
            line, lineterminator="", quoting=csv.QUOTE_ALL if like_a_list else csv.QUOTE_MINIMAL
        ).writerow(value)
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
        if len(text) > MAX_TYPED:
            raise self.error(
                f"must be {self.kind.allowed}; got {len(text):,} characters, "
                f"where the limit is {MAX_TYPED:,}."
            )
        try:
            return self.kind.check(self.kind.parse(text))
        except ValueError:
            raise self._refusal(text) from None

    def write(self, value: Any) -> str:
        return "" if value is None else self.kind.write(value)
