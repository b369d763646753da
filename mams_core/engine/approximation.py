"""Figures that are quick, smooth in the sizes and bounds, and a few per cent out: for steering."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from mams_core.engine import resizing
from mams_core.engine.calendar import expected_recruited
from mams_core.engine.compiling import Array
from mams_core.engine.integration.control_paths import coarse_paths
from mams_core.engine.integration.formulas import expected_size, sums_over
from mams_core.engine.integration.walks import COARSE
from mams_core.engine.outcomes import outcome_of
from mams_core.engine.plan import Plan
from mams_core.model.derived import beyond_null, level, most_arms


class Rough(NamedTuple):
    """Each has a row for each plan."""

    spent_at: Array  # the chance of a first false rejection at each analysis
    power: Array
    lost_at: Array  # the chance that a good arm, taken alone, is dropped at each analysis
    sizes: Array  # expected under the global null, expected under the alternative, and maximum

    @property
    def fwer(self) -> Array:
        return np.asarray(self.spent_at.sum(axis=-1))


def approximate(plans: Plan) -> Rough:
    """For a stack of plans, by integrating the outcome's normal stand-in over a few paths."""
    trial = plans.trial
    stand_in = outcome_of(trial).stand_in(plans)
    if plans.resize is not None:
        kept = _effect_kept(plans)[:, None]
        stand_in = stand_in._replace(good=stand_in.good * kept, poor=stand_in.poor * kept)
    paths = coarse_paths(trial.arms, trial.stages, stand_in.null.df is None)
    sums = sums_over(paths, plans, stand_in, COARSE)
    sizes = np.column_stack(
        [_patients(plans, sums.in_null), _patients(plans, sums.in_alt), _most(plans)]
    )
    return Rough(sums.spent_at(exact=False), np.minimum(sums.power, 1), sums.lost_at, sizes)


def _patients(plans: Plan, present: Array) -> Array:
    """Those recruited, if outcomes are delayed; but counted as if none dropped out."""
    trial, kept = plans.trial, 1 - plans.trial.dropout
    if not trial.delay:
        return expected_size(plans, present)
    return kept * expected_recruited(trial, plans.n_control / kept, plans.n_arm / kept, present)[0]


def _most(plans: Plan) -> Array:
    """An arm that is not kept has patients in the pipeline too."""
    every = np.array([np.ones(plans.trial.stages), most_arms(plans.trial)])
    return _patients(plans, every[None]) if plans.trial.keep else plans.max_n


def _effect_kept(plans: Plan) -> Array:
    trial, resize = plans.trial, plans.resize
    assert resize is not None
    assert trial.sd_range is not None
    errors = outcome_of(trial).standard_errors(trial, plans.n_control, plans.n_arm)
    return resizing.effect_kept(
        resizing.variance_ratios(trial.sd_range, trial.sd),
        resizing.pilot_df(trial.arms, resize),
        resize[:, 2],
        resize[:, 3],
        z=beyond_null(trial)[0] / errors[:, -1],
        bound=-ndtri(level(trial) / trial.arms),
    )
