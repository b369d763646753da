"""Checks of one input against another."""

import dataclasses
import math
from itertools import accumulate, pairwise

from mams_core.model import limits
from mams_core.model.choices import FAMILY_PARAMETERS, FUTILITY
from mams_core.model.combinations import check_combinations
from mams_core.model.derived import (
    beyond_null,
    interims_with,
    most_arms,
    relative_stage_sizes,
    treatment_sd_ratio,
)
from mams_core.model.inputs import DEFAULTS, FIELDS, MIN_STAGE_SHARE, Inputs
from mams_core.model.rates import check_rates

_WIDEST_SD_RANGE = 10  # on either side of the assumed SD: sizes then vary ten-thousandfold


def check_together(trial: Inputs) -> None:
    for check in (
        _check_aims,
        _check_stages,
        _check_names,
        _check_families,
        _check_interims,
        _check_bounds,
        check_combinations,
        check_rates,
        _check_sds,
    ):
        check(trial)


def doubts(trial: Inputs) -> list[str]:
    """Inputs that are allowed, but probably not what was meant."""
    sizes = trial.stage_sizes or ()
    if len(sizes) < 2 or sizes[-1] not in (1, 100) or any(a >= b for a, b in pairwise(sizes)):
        return []
    shares = ", ".join(f"{done / sum(sizes):.0%}" for done in accumulate(sizes))
    meant = ",".join(f"{size / sizes[-1]:.4g}" for size in sizes)
    return [
        f"The relative stage sizes [stage_sizes] are not cumulative, so the analyses fall at "
        f"{shares} of the patients. If they were meant as information fractions, give {meant} as "
        f"“{FIELDS['looks_at'].label}” [looks_at] instead."
    ]


def _check_aims(trial: Inputs) -> None:
    if beyond_null(trial)[0] < limits.POSITIVE.low:
        least = (
            f"minus the margin [margin], {-trial.margin:g}"
            if trial.margin
            else "zero, even for a fall in the outcome"
        )
        raise FIELDS["delta1"].error(f"must be above {least}; got {trial.delta1:g}.")
    if trial.delta0 >= trial.delta1:
        raise FIELDS["delta0"].error(
            f"must be below the worthwhile effect [delta1] of {trial.delta1:g}; "
            f"got {trial.delta0:g}.{' Leave it out for minus the margin.' * bool(trial.margin)}"
        )
    if len(trial.weights) != 3 or not any(trial.weights):
        raise FIELDS["weights"].error("must be three numbers, at least one of them above zero.")


def _check_stages(trial: Inputs) -> None:
    if trial.looks_at is not None and trial.stage_sizes is not None:
        raise FIELDS["looks_at"].error(
            "and the relative stage sizes [stage_sizes] say the same thing. Give only one."
        )
    field = FIELDS["stage_sizes" if trial.looks_at is None else "looks_at"]
    sizes = relative_stage_sizes(trial)
    if len(sizes) != trial.stages:
        raise field.error(
            f"must have one number for each of the {trial.stages} stages; got {len(sizes)}."
        )
    if trial.looks_at is not None and (min(sizes) <= 0 or trial.looks_at[-1] != 1):
        raise field.error("must rise from one analysis to the next, and end at 1.")
    if min(sizes) < MIN_STAGE_SHARE * sum(sizes) * (1 - 1e-9):
        raise field.error(f"must give every stage at least {MIN_STAGE_SHARE:.0%} of the patients.")


def _check_names(trial: Inputs) -> None:
    if names := trial.arm_names:
        if len(names) != trial.arms:
            raise FIELDS["arm_names"].error(
                f"must have one name for each of the {trial.arms} arms; got {len(names)}."
            )
        if "" in names or len(set(names)) < len(names):
            raise FIELDS["arm_names"].error("must all be different, and none may be empty.")


def _check_families(trial: Inputs) -> None:
    _check_family(trial, "efficacy", "alpha_spending", ("α", trial.alpha))
    _check_family(trial, "futility", "beta_spending", ("β", 1 - trial.power))


def _check_family(trial: Inputs, bound: str, spending: str, total: tuple[str, float]) -> None:
    family, parameter = getattr(trial, bound), getattr(trial, f"{bound}_parameter")
    if parameter is not None:
        field = FIELDS[f"{bound}_parameter"]
        takers = [name for name in FAMILY_PARAMETERS if bound == "efficacy" or name in FUTILITY]
        if family not in takers:
            raise field.error(f"applies only to {', '.join(takers)}, not to {family}.")
        dataclasses.replace(field, kind=FAMILY_PARAMETERS[family][1]).check(parameter)
    field, spent, (letter, whole) = FIELDS[spending], getattr(trial, spending), total
    if family != "spend-user":
        if spent is not None:
            raise field.error(f"applies only to user-defined spending ({bound} spend-user).")
        return
    if spent is None or len(spent) != trial.stages:
        raise field.error(f"must have one number for each of the {trial.stages} stages.")
    if any(a > b for a, b in pairwise(spent)) or not math.isclose(spent[-1], whole):
        raise field.error(f"must never fall, and must end at {letter} = {whole:g}.")
    if len(spent) > 1 and spent[-2] > 0.999 * whole:
        raise field.error(f"must leave at least a thousandth of {letter} for the last analysis.")


def _check_interims(trial: Inputs) -> None:
    for name in ("keep", "futility_bounds"):
        values = getattr(trial, name)
        if values is not None and (len(values) != trial.stages - 1 or not values):
            raise FIELDS[name].error(
                f"must have one number for each interim analysis, of which there are "
                f"{trial.stages - 1}; got {len(values)}."
            )
    if trial.keep and (
        any(a < b for a, b in pairwise(most_arms(trial))) or trial.keep[-1] == trial.arms
    ):
        raise FIELDS["keep"].error(
            f"must never rise, and must come to fewer than the {trial.arms} treatments."
        )
    if trial.futility_bounds and trial.futility != DEFAULTS["futility"]:
        raise FIELDS["futility_bounds"].error(
            "and the futility family [futility] both set those bounds. Give only one."
        )


def _check_bounds(trial: Inputs) -> None:
    for name in ("efficacy_off", "futility_off"):
        if any(analysis >= trial.stages for analysis in getattr(trial, name)):
            raise FIELDS[name].error(
                f"may list only interim analyses, before analysis {trial.stages}: "
                "the last analysis must decide every arm."
            )
    can_stop = interims_with(trial, "efficacy") or interims_with(trial, "futility")
    if trial.stages > 1 and not can_stop and not trial.keep:
        raise FIELDS["stages"].error(
            "must be 1 when efficacy and futility bounds are both off at every interim "
            "analysis, since nothing could stop early."
        )


def _check_sds(trial: Inputs) -> None:
    if (ends := trial.sd_range) is not None:
        field, sd = FIELDS["sd_range"], trial.sd
        if len(ends) != 2 or not ends[0] <= sd <= ends[1]:
            raise field.error(
                f"must be two numbers, the lowest and then the highest, that take in the assumed "
                f"standard deviation [sd] of {sd:g}; got {field.write(ends)}."
            )
        if max(sd / ends[0], ends[1] / sd) > _WIDEST_SD_RANGE:
            raise field.error(f"must be within a factor of {_WIDEST_SD_RANGE} of the assumed SD.")
    if trial.pilot and trial.n and trial.pilot > trial.n:
        raise FIELDS["pilot"].error(
            f"must be at most the fixed group size [n] of {trial.n:,}, since the pilot is part of "
            "stage 1."
        )
    if abs(math.log(treatment_sd_ratio(trial))) > math.log(trial.sd_ratio) + 1e-9:
        raise FIELDS["treatment_sd"].error(
            f"must be within a factor of {trial.sd_ratio:g} of control's SD [sd], or α would not "
            "hold at the SDs that you plan for. Raise the largest SD ratio [sd_ratio]."
        )
