"""What a header says about a column that has a value for each stage."""

import re
from typing import NamedTuple


class Size(NamedTuple):
    group: str  # "arm", "control", "all", or "" if the header does not say
    tally: str  # "new", "cumulative" or ""


class Bound(NamedTuple):
    name: str  # "futility" or "efficacy"
    scale: str  # "statistic", "p" or ""


STAGE, INFORMATION = "stage", "information"
Role = Size | Bound | str


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_STAGE = re.compile(r"(stage|analysis|look|interim|ia|interim_analysis)(_?(number|no))?")
_INFORMATION = re.compile(
    r"(cum_|cumulative_|planned_)?(information|info|inf)(_?(rates?|fractions?|frac|time|percent))?"
    r"|timing|fraction"
)
_WHOLE_NAMES: dict[str, Role] = {
    "n0": Size("control", ""),
    "nc": Size("control", ""),
    "n1": Size("arm", ""),
    "nt": Size("arm", ""),
    "ne": Size("arm", ""),
    "ni": Size("", ""),
    "cumn": Size("", "cumulative"),
    "ncum": Size("", "cumulative"),
    "ntotal": Size("all", ""),
    "totaln": Size("all", ""),
    "mostsofar": Size("all", "cumulative"),
    "numberofsubjects1": Size("arm", "cumulative"),
    "numberofsubjects2": Size("control", "cumulative"),
    **dict.fromkeys(("l", "f", "lbound"), Bound("futility", "")),
    **dict.fromkeys(("u", "e", "ubound"), Bound("efficacy", "")),
    **dict.fromkeys(
        _words("stagelevels stagelevelsonesided nominalp nominalalpha localalpha nominalpvalue"),
        Bound("efficacy", "p"),
    ),
}
_PATIENTS = _words("n size sizes patients subjects participants")
_CONTROL = _words("control controls ctrl ctl placebo comparator")
_ARM = _words("arm group treatment active experimental trt")
_ALL = _words("total overall all")
_CUMULATIVE = _words("cumulative cum cumul running far")
_NEW = _words("new additional incremental increment stagewise added")
_SIZE_WORDS = _PATIENTS | _CONTROL | _ARM | _ALL | _CUMULATIVE | _NEW
_SIZE_WORDS |= _words("sample number no of per each in on over so stage wise this groups arms")
_FUTILITY = _words("futility lower fut")
_DROPPING = _words("low lb below acceptance")
_EFFICACY = _words("efficacy upper eff critical crit rejection superiority")
_P = _words("p pvalue pvalues")
_STATISTIC = _words("z t statistic")
_BOUND_WORDS = _FUTILITY | _EFFICACY | _P | _STATISTIC
_BOUND_WORDS |= _words(
    "bound bounds boundary boundaries value values limit threshold scale score stopping stop for "
    "nominal one 1 sided"
)
_ARM_COUNT = _words("n number no of total treatment active experimental arms groups")
_LONG_WORDS = sorted((w for w in _SIZE_WORDS | _BOUND_WORDS if len(w) > 2), key=len, reverse=True)
_WORD = re.compile("|".join([*_LONG_WORDS, "^n"]))


def _words_in(name: str) -> frozenset[str]:
    """Also those run together, as in FUTILITYBOUNDS, where no capital shows the join."""
    found = _WORD.findall(name)
    return frozenset(found if "".join(found) == name else name.split("_"))


def role_of(name: str) -> Role | None:
    """None unless every word of the name is understood."""
    if _STAGE.fullmatch(name):
        return STAGE
    if _INFORMATION.fullmatch(name):
        return INFORMATION
    if name == "number_of_subjects":  # as rpact uses it
        return Size("all", "")
    if name.endswith("_boundary_t"):  # in rpact, (t) is the scale of the treatment effect
        return None
    words = _words_in(name)
    return _WHOLE_NAMES.get(name.replace("_", "")) or _size(words) or _bound(words)


def _size(words: frozenset[str]) -> Size | None:
    counts = words & (_PATIENTS | _CONTROL | _ALL | _CUMULATIVE | {"treatment", "per"})
    if not words <= _SIZE_WORDS or not counts or (words & _CUMULATIVE and words & _NEW):
        return None
    if not words & _PATIENTS and words & {"number", "no", "arms"}:
        return None
    if words <= _ARM_COUNT and words & {"arms", "groups"}:  # "n arms"
        return None
    group = "control" if words & _CONTROL else "arm" if words & _ARM else ""
    if words & _CUMULATIVE or (group and "total" in words and not words & (_NEW | {"stage"})):
        count = "cumulative"
    else:
        # R's MAMS writes "per stage" of cumulative sizes too, but then says so.
        count = "new" if words & (_NEW | {"stage"}) else ""
    return Size(group or ("all" if words & _ALL else ""), count)


def _bound(words: frozenset[str]) -> Bound | None:
    if not words <= _BOUND_WORDS:
        return None
    scale = "p" if words & _P else "statistic" if words & _STATISTIC else ""
    if words & _FUTILITY:
        return None if words & (_EFFICACY - {"critical", "crit"}) else Bound("futility", scale)
    plain = words & {"bound", "bounds", "boundary"} or words == {"z"}
    return Bound("efficacy", scale) if words & _EFFICACY or plain else None


def resembled_roles(name: str) -> list[str]:
    """Which of the columns that a table may do without this one might be meant for."""
    words = frozenset(name.split("_"))
    dropping = words & (_FUTILITY | _DROPPING) or name in ("a", "drop") or "futil" in name
    found = ["futility"] * bool(dropping)
    return found + ["n_control"] * bool(words & (_CONTROL | {"n0", "n2"}))
