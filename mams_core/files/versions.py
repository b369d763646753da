"""Format versions: which one a design needs, which inputs it writes, and its fingerprint.

An input added after version 1 is written only if it is used. So a design that uses none stays in
version 1, which every release reads, and the default of such an input can never change.
"""

import hashlib
import json
from dataclasses import astuple
from typing import Any

from mams_core.model.derived import applies, spends
from mams_core.model.design import STAGE_FIELDS, Design
from mams_core.model.errors import InputError
from mams_core.model.inputs import FIELDS
from mams_core.model.kinds import Field, Whole
from mams_core.model.trial import Trial, changed_inputs, unframed

NEWEST_VERSION = 2
VERSION_FIELD = Field("format_version", "Format version", Whole(1, 1_000_000))
# Version 1's inputs. Changing these lists would unmatch the fingerprint of every older file.
_FINGERPRINTED = (
    *("arms", "stages", "alpha", "power", "delta1", "delta0", "sd", "stopping", "weights"),
    *("statistic", "search", "efficacy", "efficacy_parameter", "alpha_spending", "futility"),
    *("efficacy_off", "futility_off", "non_binding", "power_type", "control_ratio"),
    *("stage_sizes", "n", "max_total", "seed"),
)
_NAMED = ("name", "outcome", "units", "arm_names", "control_name")
_VERSION_1 = {*_FINGERPRINTED, *_NAMED, "lower_is_better", "dropout"}


def is_newer(name: str) -> bool:
    return name not in _VERSION_1


def _newer_inputs(trial: Trial) -> dict[str, Any]:
    return {name: value for name, value in changed_inputs(trial).items() if is_newer(name)}


def format_version(trial: Trial) -> int:
    """The oldest version that holds the trial, so that no release misreads it."""
    newer_choice = trial.statistic == "welch" or spends(trial, "futility")
    return 2 if newer_choice or _newer_inputs(trial) else 1


def written_inputs(trial: Trial) -> dict[str, Any]:
    """The inputs that a file or link holds."""
    newer = _newer_inputs(trial)
    held = (name for name in FIELDS if name in _VERSION_1 or name in newer)
    return {name: getattr(trial, name) for name in held if applies(trial, name)}


def check_version(version: Any) -> None:
    if VERSION_FIELD.check(version) > NEWEST_VERSION:
        raise InputError(
            f"This design is in format version {version}, which is newer than this program reads "
            f"(up to {NEWEST_VERSION}). Update MAMS Designer to open it.",
            VERSION_FIELD.name,
        )


def _digest(value: Any) -> str:
    def steady(item: Any) -> Any:
        """Six digits, which survive a spreadsheet."""
        if isinstance(item, tuple | list):
            return [steady(part) for part in item]
        return f"{item + 0.0:.6g}" if isinstance(item, float) else item

    return hashlib.sha256(json.dumps(steady(value)).encode()).hexdigest()[:8]


def fingerprint(design: Design) -> str:
    """Two digests: of the numbers, to notice edits; and of the names, to find a code page."""
    numbers = [getattr(design.trial, name) for name in _FINGERPRINTED]
    numbers += [getattr(design, name) for name in STAGE_FIELDS]
    numbers += sorted(_newer_inputs(design.trial).items())
    numbers += astuple(design.resize) if design.resize else ()
    numbers += ["lower"] * unframed(design.trial).lower_is_better
    return f"x{_digest(numbers)}-{_digest([getattr(design.trial, name) for name in _NAMED])}"
