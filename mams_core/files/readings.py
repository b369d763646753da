"""What goes into reading a design file, what comes out, and what may have to be asked."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from mams_core.model.design import Design
from mams_core.model.errors import InputError
from mams_core.model.kinds import Choice, Field

SIZES = {
    "new": "new patients in each stage",
    "cumulative": "running totals for each group",
    "total": "running totals over all groups",
}
SCALES = {"statistic": "values of the test statistic", "p": "one-sided p-values"}
_ANSWERS = (
    Field("sizes", "What the sizes count", Choice(SIZES), optional=True),
    Field("scale", "Scale of the bounds", Choice(SCALES), optional=True),
)


@dataclass(frozen=True)
class Given:
    """What the user says besides the file."""

    overrides: Mapping[str, Any] = field(default_factory=dict)  # replace the file's inputs
    fallback: Mapping[str, Any] = field(default_factory=dict)  # fill in a file with no version
    sizes: str | None = None
    scale: str | None = None

    def __post_init__(self) -> None:
        for answer in _ANSWERS:
            answer.check(getattr(self, answer.name))


@dataclass(frozen=True)
class Question:
    """Something that a table leaves open. The words are ours, with none of the user's text."""

    name: str  # the field of Given that settles it
    doubt: str
    options: Mapping[str, str]  # each answer and its meaning; the first is taken until one is given
    outcomes: Mapping[str, str] = field(default_factory=dict)  # what each answer would give

    def advice(self) -> str:
        answers = ", or ".join(
            f'"{word}" for {text}' + (f" ({self.outcomes[word]})" if self.outcomes else "")
            for word, text in self.options.items()
        )
        return f"Set --{self.name} ({self.name}= in Python) to {answers}."

    def warning(self) -> str:
        first = next(iter(self.options))
        return f'{self.doubt} They were read as "{first}". {self.advice()}'


class Unsettled(InputError):
    """There is no going on until the question is answered."""

    def __init__(self, question: Question, outcome: str) -> None:
        super().__init__(f"{question.doubt} {outcome} {question.advice()}", question.name)
        self.question, self.outcome = question, outcome

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.question, self.outcome)


@dataclass(frozen=True)
class Reading:
    design: Design
    remarks: list[str] = field(default_factory=list)
    questions: list[Question] = field(default_factory=list)
    assumed: tuple[str, ...] = ()  # inputs that neither the file nor the overrides gave

    @property
    def warnings(self) -> list[str]:
        """The questions, for where they cannot be asked."""
        return [question.warning() for question in self.questions]

    def with_remarks(self, remarks: Iterable[str]) -> "Reading":
        return replace(self, remarks=[*self.remarks, *remarks])
