"""Sorting the columns of another program's table: stages, sizes, bounds, inputs and the rest."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

from mams_core.files import input_names, stage_columns
from mams_core.files.design_csv import INPUT_COLUMNS
from mams_core.files.input_names import SIDED, Meaning
from mams_core.files.layouts import Column, stage_number
from mams_core.files.sheets import is_numeral
from mams_core.files.typed.stage_names import (
    INFORMATION,
    STAGE,
    Bound,
    Role,
    Size,
    resembled_roles,
    role_of,
)
from mams_core.model.design import STAGE_FIELDS
from mams_core.model.errors import InputError
from mams_core.model.inputs import FIELDS, FRAMING, STEERING
from mams_core.model.kinds import shown

_OWN = ("stage", "n", *STAGE_FIELDS)
_COUNTERS = ("stages", "j", "k", "looks", "analyses")  # either how many stages, or which
# A default in place of one of these would change the figures.
_WEIGHTY = {*FIELDS, SIDED, "n_control"} - {*FRAMING, *STEERING, "stages", "seed", "weights"}
_WEIGHTY |= {"control_ratio", "futility", "dropout"}


@dataclass(frozen=True)
class Sorted:
    stage: Column | None
    sizes: dict[Column, Size]  # the main column first
    control: Column | None
    information: Column | None
    bounds: dict[str, tuple[Column, str]]  # each with the scale that its header gives
    inputs: dict[Column, Meaning]
    unused: list[Column]


def sort_columns(columns: Sequence[Column]) -> Sorted:
    roles = {column: role for column in columns if (role := _role(column))}
    stage_columns.by_name(roles)
    stage = _stage(roles, columns)
    sizes = {column: role for column, role in roles.items() if isinstance(role, Size)}
    sizes = dict(sorted(sizes.items(), key=lambda item: _size_rank(item[1])))
    control = next((column for column, size in sizes.items() if size.group == "control"), None)
    information = next((column for column, role in roles.items() if role == INFORMATION), None)
    bounds = dict(_bounds(roles))
    if all(size.group == "control" for size in sizes.values()) and (control or not information):
        raise stage_columns.missing("n", columns)
    if "efficacy" not in bounds:
        raise stage_columns.missing("efficacy", columns)
    inputs = _inputs([column for column in columns if column not in roles and column is not stage])
    used = {stage, information, *sizes, *inputs, *(column for column, _ in bounds.values())}
    unused = [column for column in columns if column not in used]
    return Sorted(stage, sizes, control, information, bounds, inputs, unused)


def _role(column: Column) -> Role | None:
    """Other programs' names are common words, so the cells must bear them out."""
    role = role_of(column.name)
    if column.name in _OWN or isinstance(role, Bound):
        return role
    if role == STAGE:
        return role if any(stage_number(text, 1) for text in column.texts) else None
    return role if any(map(is_numeral, column.texts)) else None


def _stage(roles: dict[Column, Role], columns: Sequence[Column]) -> Column | None:
    named = [column for column, role in roles.items() if role == STAGE]
    counting = [c for c in columns if c.name in _COUNTERS and len(set(c.texts)) > 1]
    return min(named + counting, key=lambda column: column.name != "stage", default=None)


def _size_rank(size: Size) -> tuple[int, int]:
    groups, counts = ("arm", "", "all", "control"), ("new", "", "cumulative")
    return groups.index(size.group), counts.index(size.tally)


def _bounds(roles: dict[Column, Role]) -> Iterator[tuple[str, tuple[Column, str]]]:
    """For each bound the column that gives it best: p-values are rounded, so they come last."""
    for name in ("futility", "efficacy"):
        found = [
            (column, role.scale)
            for column, role in roles.items()
            if isinstance(role, Bound) and role.name == name
        ]
        ranks = [(scale == "p", column.name != name) for column, scale in found]
        best = [entry for entry, rank in zip(found, ranks, strict=True) if rank == min(ranks)]
        if len(best) > 1:
            first, second = (shown(column.header) for column, _ in best[:2])
            problem = f"has two columns for {name}, {first} and {second}. Keep one."
            raise InputError(f"Row {best[1][0].row} {problem}", name)
        if best:
            yield name, best[0]


def _inputs(columns: Sequence[Column]) -> dict[Column, Meaning]:
    # A figure that changes from stage to stage, such as the α spent, is a result.
    steady = [c for c in columns if c.name in INPUT_COLUMNS or len(set(c.texts)) == 1]
    steady += [c for c in columns if c not in steady and c.texts and not _may_be_result(c)]
    found = input_names.meanings({column.name: column.texts for column in steady})
    named = stage_columns.by_name(column for column in steady if column.name in found)
    counted = any(meaning.name == "stages" for name, meaning in found.items() if name != "k")
    if "k" in found and not counted and named["k"].texts[0] == str(len(named["k"].cells)):
        del found["k"]  # the arms in R's MAMS, but the stages in gsDesign
    return {named[name]: meaning for name, meaning in found.items()}


def _may_be_result(column: Column) -> bool:
    meaning = input_names.meaning_of(column.name)
    return meaning is None or meaning.loose or column.name in ("fwer", "significance_level")


def unused_remarks(table: Sorted, stated: Collection[str]) -> list[str]:
    """Name the columns that were not used, or refuse if a default would stand in for one."""
    present = {*stated, *table.bounds, *(["n_control", "control_ratio"] if table.control else [])}
    present |= {"n_control"} if "control_ratio" in present else set()
    names = []
    for column in table.unused:
        if input_names.not_offered(column.name, column.texts):
            raise InputError(f"Row {column.row} has {input_names.doubt(column.header, None)}")
        meant = [name for name in _resembled(column) if name not in present]
        if weighty := [name for name in meant if name in _WEIGHTY]:
            problem = input_names.doubt(column.header, weighty[0])
            raise InputError(f"Row {column.row} has {problem}", weighty[0])
        names.append(shown(column.header) + (f" (meant to be {meant[0]}?)" if meant else ""))
    return [f"Not used: {', '.join(names)}."] if names else []


def _resembled(column: Column) -> list[str]:
    if not column.texts or column.name.startswith(("achieved_", "recruit_")):
        return []
    slip = input_names.misspelt(column.name, ("futility", "n_control"))
    by_stage = [slip] if slip else resembled_roles(column.name)
    found = by_stage if any(map(is_numeral, column.texts)) else []
    if len(set(column.texts)) > 1 and column.name not in ("r", "r0"):
        # What changes by stage, such as the α spent, is a result. An SD never is.
        return found + ["sd"] * ("sd" in input_names.resembled(column.name))
    slip = input_names.misspelt(column.name, INPUT_COLUMNS)
    others = [name for name in input_names.resembled(column.name) if name not in STAGE_FIELDS]
    return sorted(found + ([slip] if slip else []) + others, key=lambda name: name != "sd")
