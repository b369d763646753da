"""Which column holds what: as chosen, or else as guessed."""

from dataclasses import dataclass, field

from mams_core.files.data.arms import is_control
from mams_core.files.data.choices import COLUMN_ROLES, Choices
from mams_core.files.data.column_names import COVARIATES, LIKE_STAGES, NAMES, bare
from mams_core.files.data.expected import Expected
from mams_core.files.data.phrases import joined, quoted
from mams_core.files.data.table import MISSING, Column, DataTable, label_key
from mams_core.files.sheets import is_numeral
from mams_core.model.errors import InputError
from mams_core.model.kinds import shown

SUMMARY_ROLES = ("n", "mean", "sd", "events", "missing")
_WORDS = {"id": "patient", "cut": "cuts", "n": "number of patients", "sd": "SD"}
_SAMPLE = 100  # values that show what kind a column is


@dataclass(eq=False, repr=False)
class Roles:
    table: DataTable
    places: dict[str, int] = field(default_factory=dict)  # of the columns, by role
    guessed: list[str] = field(default_factory=list)
    doubts: dict[str, list[str]] = field(default_factory=dict)  # columns with an equal claim
    summaries: bool = False  # a row is a group of patients

    def name(self, role: str) -> str | None:
        return self.table.names[self.places[role]] if role in self.places else None

    def get(self, role: str) -> Column | None:
        if role in self.doubts:
            raise InputError(
                f"The {_WORDS.get(role, role)} could be in any of the columns "
                f"{quoted(self.doubts[role])}. "
                + (f"Choose one [{role}_column]." if role in COLUMN_ROLES else "Keep only one."),
                f"{role}_column",
            )
        return self.table.columns[self.places[role]] if role in self.places else None

    def need(self, role: str, reason: str = "") -> Column:
        if (column := self.get(role)) is not None:
            return column
        free = [self.table.names[at] for at in self.free()]
        if free:
            advice = f"Choose the {role} column [{role}_column] from {quoted(free, 40)}."
        else:
            advice = f"The data have no {role} column [{role}_column]."
        raise InputError(f"{reason} {advice}".strip(), f"{role}_column")

    def free(self) -> list[int]:
        taken = set(self.places.values())
        return [at for at in range(len(self.table.columns)) if at not in taken]

    def guess(self, role: str, candidates: list[int]) -> None:
        if role in self.places or role in self.doubts or not candidates:
            return
        if len(candidates) > 1:
            self.doubts[role] = [self.table.names[at] for at in candidates]
        else:
            self.places[role] = candidates[0]
            self.guessed.append(role)

    def named(self, names: frozenset[str]) -> list[int]:
        return [at for at in self.free() if self.table.keys[at].replace("_", "") in names]

    def guess_by_name(self, role: str, also: str = "") -> None:
        """`also` is a name that ranks just below the role's own."""
        own, *others = NAMES[role]
        for names in (own, frozenset([also] if also else []), *others):
            self.guess(role, self.named(names))

    def guess_remarks(self) -> list[str]:
        guesses = [
            f"{shown(self.name(role))} for the {_WORDS.get(role, role)}"
            for role in self.guessed
            if role != "site" and bare(self.name(role) or "") not in (role, _WORDS.get(role))
        ]
        return [f"Columns were guessed: {joined(guesses)}."] if guesses else []

    def no_stage_remark(self) -> str:
        alike = [
            self.table.names[at]
            for at in self.free()
            if any(word in self.table.keys[at] for word in LIKE_STAGES)
        ]
        hint = f" If {shown(alike[0])} holds the stages, choose it [stage_column]." if alike else ""
        return f"There is no stage column, so every row was taken to be in stage 1.{hint}"


def find_roles(table: DataTable, expected: Expected, choices: Choices) -> Roles:
    """Whether the columns suffice is left to the reader, so that a page can show the guesses."""
    roles = Roles(table)
    for role in COLUMN_ROLES:
        if name := choices.column(role):
            _assign(roles, role, table.place(name, f"{role}_column"))
    open_roles = {role for role in COLUMN_ROLES if choices.column(role) is None}
    if choices.cut_column:
        open_roles.discard("stage")
    for role in ("arm", "stage"):
        if role in open_roles:
            roles.guess_by_name(role)
    if "arm" in open_roles:
        roles.guess("arm", [at for at in roles.free() if _holds_arms(table.columns[at], expected)])
    roles.summaries = _has_summaries(roles)
    if roles.summaries:
        roles.places.pop("outcome", None)
        for role in SUMMARY_ROLES:
            roles.guess_by_name(role)
        return roles
    if "id" in open_roles:
        roles.guess_by_name("id")
        if choices.cut_column and any(bare(choices.cut_column) in tier for tier in NAMES["id"]):
            roles.guess("id", [roles.places["cut"]])
    roles.guess_by_name("site")
    outcome = bare(expected.outcome)
    if "baseline" in open_roles and expected.needs_baseline:
        roles.guess_by_name("baseline", outcome and f"baseline{outcome}")
    if "outcome" in open_roles:
        roles.guess_by_name("outcome", outcome)
        if len(left := _possible_outcomes(roles, expected.binary)) == 1:
            roles.guess("outcome", left)
    return roles


def _assign(roles: Roles, role: str, place: int) -> None:
    for other, taken in roles.places.items():
        if taken == place and {role, other} != {"id", "cut"}:  # patients are numbered in turn
            raise InputError(
                f"Column {shown(roles.table.names[place])} cannot be both the "
                f"{_WORDS.get(other, other)} and the {_WORDS.get(role, role)}.",
                f"{role}_column",
            )
    roles.places[role] = place


def _has_summaries(roles: Roles) -> bool:
    """Naming the outcome says that a row is a patient, unless it is the mean beside an n and SD."""
    keys = {key.replace("_", "") for key in roles.table.keys}
    has = {role for role, tiers in NAMES.items() if any(keys & names for names in tiers)}
    outcome = roles.name("outcome")
    if has >= {"n", "mean", "sd"}:
        return outcome is None or bare(outcome) == "mean"
    if outcome or "id" in has:
        return False
    return has >= {"mean", "sd"} or ("n" in has and bool(has & {"mean", "sd", "events"}))


def _holds_arms(column: Column, expected: Expected) -> bool:
    if len(column.values) > 3 * (expected.arms + 1):
        return False
    labels = column.different()
    names = {label_key(name) for name in (expected.control_name, *expected.arm_names) if name}
    return len(labels) > 1 and any(
        is_control(label) or label_key(label) in names for label in labels if not is_numeral(label)
    )


def _possible_outcomes(roles: Roles, binary: bool) -> list[int]:
    if "outcome" in roles.places:
        return []
    not_outcomes = COVARIATES.union(*NAMES["baseline"], *NAMES["id"], *NAMES["stage"], LIKE_STAGES)
    free = roles.free()
    if len(roles.table.columns) == 1:
        return free
    return [
        at
        for at in free
        if roles.table.keys[at].replace("_", "") not in not_outcomes
        and not roles.table.keys[at].startswith(("column_", "unnamed"))
        and _looks_measured(roles.table.columns[at], binary)
    ]


def _looks_measured(column: Column, binary: bool) -> bool:
    texts = map(column.as_text, column.values[:_SAMPLE].tolist())
    filled = [text for text in texts if text.lower() not in MISSING]
    if binary:
        return len(set(map(label_key, filled))) == 2
    return 2 * sum(map(is_numeral, filled)) > len(filled)
