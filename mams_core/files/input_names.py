"""What other programs call our inputs, and columns that only look like one.

Our own name for an input always wins, so a new input displaces any entry here of the same name.
Its other names go in `_SAME`, or in `_CONVERTED` if the value changes; words that only hint at it
go in `_WORDS`; and it comes out of `_NOT_OFFERED`. Case, spaces and underscores do not count.
"""

import difflib
import math
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from mams_core.files.design_csv import INPUT_COLUMNS
from mams_core.files.sheets import column_name
from mams_core.model.inputs import FIELDS
from mams_core.model.kinds import Choice, Field, Flag, Number, Whole, shown

SIDED = "sides"


@dataclass(frozen=True)
class Meaning:
    """A column's cells are read as `field`, and `convert` turns them into the input `name`."""

    name: str
    field: Field
    convert: Callable[[Any], Any] = lambda value: value
    formula: str = ""
    loose: bool = False  # the header has other uses, so it gives way to a clearer column

    def value(self, read: Any) -> Any:
        value = self.convert(read)
        return float(f"{value:.15g}") if self.formula and isinstance(value, float) else value


_SAME = {
    "arms": "treatments treatment_arms active_arms n_arms number_of_treatments n_treatments",
    "stages": "k_max looks analyses n_stages n_looks number_of_stages number_of_looks "
    "number_of_analyses",
    "alpha": "fwer sig_level significance significance_level type_i_error type_1_error "
    "one_sided_alpha alpha_one_sided alpha_1_sided",
    "power": "target_power 1_beta 1_β",
    "sd": "sigma st_dev std std_dev standard_deviation",
    "baseline_correlation": "baseline_corr baseline_rho corr_baseline",
    "treatment_sd": "sd_treatment sigma_treatment",
    "pilot": "pilot_n n_pilot internal_pilot",
    "margin": "ni_margin noninferiority_margin",
    "recruitment_rate": "accrual_rate accrual_intensity",
    "control_rate": "pi0 π0 control_proportion control_event_rate p_control",
    "dropout": "dropout_rate attrition",
    "looks_at": "information_rates information_fractions",
    "efficacy": "ushape",
    "futility": "lshape futility_bound",
    "name": "design_name",
}
_LOOSE = {
    "arms": "k",
    "stages": "j",
    "delta1": "delta δ effect difference mean_difference alternative theta",
    "looks_at": "timing",
    "efficacy": "upper",
    "futility": "lower",
}
_SIDES = {"one": 1, "one-sided": 1, "one.sided": 1, "two": 2, "two-sided": 2, "two.sided": 2}
_KINDS = {"binding futility": False, "non-binding futility": True, "no futility bounds": False}
_CONVERTED = {
    "beta β type_ii_error type_2_error": Meaning(
        "power", Field("beta", "Type II error (β)", Number(0.005, 0.5)), lambda b: 1 - b, "1 − β"
    ),
    "variance var sigma2 sigma_squared σ2 σ²": Meaning(
        "sd", Field("variance", "Variance", FIELDS["sd"].kind), math.sqrt, "its square root"
    ),
    "two_sided_alpha alpha_two_sided alpha_2_sided": Meaning(
        "alpha", FIELDS["alpha"], formula="two-sided"
    ),
    "binding binding_futility": Meaning(
        "non_binding", Field("binding", "Binding futility", Flag()), lambda b: not b, "its opposite"
    ),
    "allocation_ratio_planned": Meaning(
        "control_ratio",
        Field("ratio", "Treatment patients for each on control", Number(0.1, 10)),
        lambda ratio: 1 / ratio,
        "its reciprocal",
    ),
    "futility_kind": Meaning(
        "non_binding",
        Field("futility_kind", "Kind of futility", Choice({kind: kind for kind in _KINDS})),
        _KINDS.__getitem__,
    ),
    "sided tails": Meaning(
        SIDED,
        Field(SIDED, "Sides of the test", Choice({word: word for word in _SIDES}, Whole(1, 2))),
        lambda sides: _SIDES.get(sides, sides),
    ),
    "two_sided": Meaning(SIDED, Field(SIDED, "Two-sided", Flag()), lambda two: 1 + two),
}
# Whole names, and then single words, that suggest an input without saying enough to read it.
_UNCLEAR = {
    "arms": "k groups n_groups number_of_groups number_of_arms",
    "alpha": "level sig type1 type_i",
    "power": "pwr type2 type_ii",
    "delta1": "p d",
    "delta0": "p0",
    "sd": "s",
    "baseline_correlation": "rho ρ corr correlation",
    "control_ratio": "r r0 n0 n_control",
    "n": "n1 n_per_arm n_per_group sample_size group_size",
    "max_total": "max_n n_max",
    "statistic": "test normal_approximation",
    "stopping": "method",
    "efficacy": "type_of_design sfu ufix critical_values shape boundary",
    "futility": "sfl lfix type_beta_spending",
    "non_binding": "test_type",
}
_WORDS = {
    "alpha": "alpha α fwer significance",
    "power": "power beta β",
    SIDED: "sided tailed",
    "sd": "sd σ sigma stdev deviation variance",
    "delta0": "delta0 uninteresting",
    "delta1": "delta delta1 effect",
    "control_ratio": "ratio allocation",
    "non_binding": "binding nonbinding",
    "dropout": "dropout dropouts attrition loss",
    "stopping": "stopping",
    "margin": "margin inferiority noninferiority",
    "looks_at": "information",
    "futility": "futility",
    "efficacy": "efficacy spending",
}
# Each changes the test, and no input here can stand for it.
_NOT_OFFERED = re.compile(r"^(theta_?h0|hazard_ratio|odds_ratio)$")
_OUR_RESULTS = re.compile(
    r"(achieved|recruit|resize|grid)_|(holds_alpha|reaches_power|software_version|"
    r"(futility|efficacy)_(p|difference))$"
)


def _key(name: str) -> str:
    return name.replace("_", "")


def _each(table: Mapping[str, str]) -> dict[str, str]:
    return {_key(other): name for name, others in table.items() for other in others.split()}


def _other_names() -> dict[str, Meaning]:
    same = {_key(column_name(field.label)): name for name, field in FIELDS.items()}
    same |= {_key(name): name for name in FIELDS} | _each(_SAME)
    return (
        {key: Meaning(name, FIELDS[name]) for key, name in same.items()}
        | {key: Meaning(name, FIELDS[name], loose=True) for key, name in _each(_LOOSE).items()}
        | {_key(name): meaning for names, meaning in _CONVERTED.items() for name in names.split()}
    )


_OTHER_NAMES, _UNCLEAR_NAMES, _WORD_NAMES = _other_names(), _each(_UNCLEAR), _each(_WORDS)
OWN_NAMES = FIELDS | INPUT_COLUMNS


def meaning_of(name: str) -> Meaning | None:
    if name == SIDED:  # which may be in words too
        return _OTHER_NAMES["sided"]
    if field := OWN_NAMES.get(name):
        return Meaning(field.name, field)
    return _OTHER_NAMES.get(_key(name))


def meanings(cells: Mapping[str, Iterable[str]]) -> dict[str, Meaning]:
    """The columns that give inputs, with those under our own names first."""
    ordered = sorted(cells, key=lambda name: name not in OWN_NAMES)
    found = {name: meaning for name in ordered if (meaning := meaning_of(name))}
    for name in ("alternative", "hypothesis", "test"):  # R writes alternative = "two.sided"
        if any(text.lower() in _SIDES for text in cells.get(name, ())):
            found[name] = _OTHER_NAMES["sided"]
    clear = {meaning.name for meaning in found.values() if not meaning.loose}
    if "k" in found and "j" not in found and "arms" in clear:  # as gsDesign uses it
        found["k"] = Meaning("stages", FIELDS["stages"], loose=True)
    return {name: m for name, m in found.items() if not (m.loose and m.name in clear)}


def misspelt(name: str, known: Collection[str]) -> str | None:
    close = difflib.get_close_matches(name[:80], known, 1, 0.8)
    return close[0] if close else None


def is_our_result(name: str) -> bool:
    return bool(_OUR_RESULTS.match(name))


def resembled(name: str) -> list[str]:
    """The inputs that a column which is not understood might be meant for."""
    if is_our_result(name):
        return []
    key, words = _key(name), name.split("_")
    found = [_UNCLEAR_NAMES.get(key), *(_WORD_NAMES.get(word) for word in words)]
    slips = difflib.get_close_matches(key[:80], _OTHER_NAMES, 1, 0.85)
    slips += [other for other in _OTHER_NAMES if len(key) > 3 and _swapped(key, other)]
    found += [_OTHER_NAMES[other].name for other in slips]
    if "power" in found and SIDED in found:  # rpact's twoSidedPower says nothing of α
        found.remove(SIDED)
    return list(dict.fromkeys(filter(None, found)))


def _swapped(a: str, b: str) -> bool:
    """Whether two letters have changed places."""
    return len(a) == len(b) and sorted(a) == sorted(b) and sum(map(str.__ne__, a, b)) == 2


def not_offered(name: str, texts: Iterable[str]) -> bool:
    """Whether the column asks for something, such as a hazard ratio, that would be left out."""
    return bool(_NOT_OFFERED.search(name)) and any(text.strip("0.,") for text in texts)


def doubt(header: str, meant: str | None) -> str:
    """Why a column cannot be passed over, to follow "has"."""
    if meant is None:
        return f"a column {shown(header)}, which is not offered. Remove it to go on without it."
    return (
        f"a column {shown(header)} that is not understood. Rename it, to {meant} if that was meant."
    )


def with_sides(inputs: Mapping[str, Any], columns: Iterable[str]) -> dict[str, Any]:
    """A column for α may itself say how many sides it has."""
    stated = [name for name in columns if "sided" in name and "alpha" in name]
    if not stated or "alpha" not in inputs:
        return dict(inputs)
    if re.search("two|2", stated[0]):
        sides = inputs.get(SIDED, 2)
        return {**inputs, SIDED: sides, "alpha": inputs["alpha"] * sides / 2}
    return {**inputs, "alpha": inputs["alpha"] * inputs.get(SIDED, 1)}


def translations(read: Mapping[str, Meaning], headers: Mapping[str, str]) -> list[str]:
    """A remark on the columns that were read under another name."""
    pairs = [
        f"{headers[name][:60]} as {meaning.name}"
        + (f" ({meaning.formula})" * bool(meaning.formula))
        for name, meaning in read.items()
        if name not in OWN_NAMES
    ]
    return [f"Read {', '.join(pairs)}."] if pairs else []


def conflict(inputs: Mapping[str, Any], name: str, value: Any) -> str | None:
    """What is wrong, if an earlier column gave this input another value."""
    earlier = inputs.get(name, value)
    numbers = isinstance(earlier, float) and isinstance(value, float)
    if earlier == value or (numbers and math.isclose(earlier, value, rel_tol=1e-3)):
        return None
    return f"this makes {name} {shown(value)}, but another column has {shown(earlier)}. Keep one."
