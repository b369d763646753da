"""Which rows are analysed: those that pass the filter, with no patient twice."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from mams_core.files.data.column_names import bare
from mams_core.files.data.phrases import counted, joined, quoted, rows_named
from mams_core.files.data.roles import Roles
from mams_core.files.data.table import Array, Column, DataTable, label_key
from mams_core.model.errors import InputError
from mams_core.model.kinds import shown

_FILTER_VALUES = 40  # a column with more is not suggested
_SUGGESTIONS = 3
_ROWS_TO_STUDY = 5_000


def filtered(table: DataTable, where: Mapping[str, str], remarks: list[str]) -> Array:
    """Which rows pass."""
    kept, terms = np.ones(len(table.rows), bool), []
    for name, value in where.items():
        column, wanted = table.columns[table.place(name, "where")], label_key(value)
        matches = (
            [label_key(label) == wanted for label in column.labels] if value else column.missing
        )
        passing = kept & np.array(matches)[column.codes]
        terms.append(f"{shown(column.name)} is {shown(value) if value else 'blank'}")
        if not passing.any():
            there = f"Where {joined(terms[:-1])}, it" if terms[1:] else "It"
            held = quoted(column.only(kept).different()) or "nothing"
            raise InputError(
                f"No row passes the filter [where] that {terms[-1]}. {there} holds {held}.", "where"
            )
        kept = passing
    if where:
        remarks.append(
            f"The filter kept {kept.sum():,} of {counted(len(kept), 'row')}, those where "
            f"{joined(terms)}, and left out {np.count_nonzero(~kept):,}."
        )
    return kept


def _identities(column: Column) -> Array:
    """For each row a number that equal values share, and -1 for a blank."""
    keys = np.array([text.casefold().lstrip("0") for text in column.texts], object)
    return np.where(column.missing, -1, pd.factorize(keys)[0])[column.codes]


def _paired(first: Array, second: Array) -> Array:
    return pd.factorize(first.astype(np.int64) * (int(second.max()) + 2) + second + 1)[0]


def _count(identities: Array) -> int:
    return len(pd.unique(identities))


def check_patients(roles: Roles, kept: Array, remarks: list[str]) -> None:
    """Refuses a patient who has several of the `kept` rows. `roles` are of the whole table."""
    if (column := roles.get("id")) is None:
        if roles.free():
            remarks.append(
                "There is no patient column [id_column], so repeats were not looked for."
            )
        return
    patients = _identities(column)
    known = patients >= 0
    if (kept & ~known).any():
        nameless = rows_named(column.rows[kept & ~known])
        remarks.append(f"No patient is named in {nameless}, so repeats were not looked for there.")
    if not (kept & known).any():
        return
    site = _site(roles, patients, known)
    if site is not None:
        patients = _paired(patients, _identities(site))
        remarks.append(
            f"Patients are numbered within each site, so they were told apart by "
            f"{shown(site.name)} and {shown(column.name)} together."
        )
    places = np.flatnonzero(kept & known)
    repeated = places[np.bincount(patients[places])[patients[places]] > 1]
    if len(repeated):
        raise _repeat_error(roles, column, site, repeated, patients[repeated])
    if lost := _count(patients[known]) - len(places):
        remarks.append(
            f"The filter leaves no row for {counted(lost, 'patient')}. They are not counted, even "
            "as missing."
        )


def _site(roles: Roles, patients: Array, known: Array) -> Column | None:
    """The column of sites, if the numbering starts afresh at each. One shared number is a fault."""
    if "site" not in roles.places or bare(roles.name("id") or "") == "usubjid":
        return None
    site = roles.table.columns[roles.places["site"]]
    sites, patients = _identities(site)[known], patients[known]
    _, firsts = np.unique(_paired(patients, sites), return_index=True)
    shared = len(firsts) - _count(patients)
    elsewhere = len(firsts) - np.bincount(sites[firsts] + 1).max()  # than at the largest site
    return site if shared and 2 * shared >= elsewhere else None


def _repeat_error(
    roles: Roles, column: Column, site: Column | None, places: Array, patients: Array
) -> InputError:
    first = places[patients == patients[0]]
    who = f"Patient {shown(column.only(first).labels[0])}"
    who += f" of site {shown(site.only(first).labels[0])}" if site else ""
    others = _count(patients) - 1
    message = f"{who} (column {shown(column.name)}) is in {rows_named(column.rows[first])}"
    message += f", and {counted(others, 'other')} also repeat{'s' * (others == 1)}" * bool(others)
    message += ". There must be one row for each patient. "
    studied = np.argsort(patients, kind="stable")[:_ROWS_TO_STUDY]
    studied = studied[np.argsort(places[studied])]
    if filters := _telling_apart(roles, places[studied], patients[studied]):
        return InputError(
            f"{message}Filter the rows [where], perhaps on {joined(filters)}.", "where"
        )
    return InputError(
        f"{message}Remove the repeats. If that column does not tell patients apart, choose "
        "another or none [id_column].",
        "id_column",
    )


def _telling_apart(roles: Roles, places: Array, patients: Array) -> list[str]:
    """The few columns that best tell a patient's rows apart, with their values."""
    whole = [roles.table.columns[at] for at in roles.free()]
    columns = [column.only(places) for column in whole if len(column.values) <= _FILTER_VALUES]
    found: list[str] = []
    while columns and len(found) < _SUGGESTIONS:
        best = max(
            columns, key=lambda each: (_count(_paired(patients, each.codes)), -len(each.values))
        )
        finer = _paired(patients, best.codes)
        if _count(finer) == _count(patients):
            break
        values = [shown(label) for label in best.different()] + ["blank"] * int(best.missing.any())
        found.append(f"{shown(best.name)} ({', '.join(values[:5])}{', …' * (len(values) > 5)})")
        patients = finer
    return found
