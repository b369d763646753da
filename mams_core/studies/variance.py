"""What happens if the guess at the variance is wrong."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import gammaincinv, ndtr, roots_hermitenorm

from mams_core.engine.compiling import Array
from mams_core.engine.evaluation import headline_figures
from mams_core.engine.figures import Figures
from mams_core.engine.measuring import is_plain
from mams_core.engine.outcomes import require_sd
from mams_core.engine.plan import Plan
from mams_core.engine.promises import Scenarios
from mams_core.engine.sampling import sample
from mams_core.engine.scenarios import FOLLOWED
from mams_core.engine.simulation.tally import Tally
from mams_core.engine.sobol import stream
from mams_core.model.design import Design
from mams_core.model.errors import NoDesignError
from mams_core.model.kinds import Field, Number, Numbers
from mams_core.model.progress import step
from mams_core.model.results import Estimate
from mams_core.model.trial import Trial
from mams_core.search.yardsticks import triangular_design, yardstick_name
from mams_core.studies.common import (
    CURVE_REPLICATES,
    STUDY_REPLICATES,
    columns,
    figures_by_unknown,
    with_errors,
)
from mams_core.studies.rates import CONTROL_RATES, by_control_rate
from mams_core.studies.rivals import rivals

Approaches = dict[str, tuple[str, Design]]  # a label and a design for each

_ANALYSED_BY = {"A1": "z-test", "A2": "t-test", "A3": "quantile-substituted t"}
_STATISTICS = {"A1": "z", "A2": "t", "A3": "quantile"}
VARIANCES = Field(
    "variances", "True variances", Numbers(Number(1e-200, 1e200, "a finite number above zero"), 200)
)
POWER_FLOOR = Field("power", "Lowest acceptable power", Number(0.05, 0.995))
PILOT_DF = Field("degrees_of_freedom", "That study's degrees of freedom", Number(2, 1_000_000))
_NULL_REPLICATES = 1 << 20
_CORRELATION_SHARES = (0.9, 0.75, 0.5, 0.0)
_SD_RANGE = 32  # the tolerable SD is sought within this factor of the assumed one


def sensitivity(
    design: Design,
    variances: Sequence[float] | None = None,
    *,
    replicates: int = CURVE_REPLICATES,
    control_rates: Sequence[float] | None = None,
) -> pd.DataFrame:
    """FWER, power and expected sizes at each true variance, for the paper's four approaches.

    A1 to A3 run the known-variance yardstick for the same trial; A4 is `design`. A design with a
    pilot, a baseline or Welch's test is set beside the designs without it instead, as B1 onwards.
    Variances are control's, in the outcome's units squared; by default 25, from a quarter to four
    times the assumed one, or wider if the trial's range is.

    For a binary outcome it runs across `control_rates` instead, beside the design that the normal
    approximation gives.
    """
    trial, replicates = design.trial, STUDY_REPLICATES.check(replicates)
    if trial.control_rate is not None and variances is None:
        return by_control_rate(design, control_rates, replicates)
    require_sd(trial)
    if control_rates is not None:
        raise CONTROL_RATES.error("apply only to a binary outcome.")
    if variances is None:
        variances = (trial.sd**2 * np.geomspace(*usual_variance_range(trial), 25)).tolist()
    if not (variances := VARIANCES.check(variances)):
        raise VARIANCES.error("must hold at least one number.")
    with step(0, 2, "Finding designs to compare with"):
        others = _others(design)
    with step(1, 2, "Simulating each variance"):
        return beside(others, design, variances, replicates)


def usual_variance_range(trial: Trial) -> tuple[float, float]:
    """As multiples of the assumed one."""
    low, high = ((end / trial.sd) ** 2 for end in trial.sd_range or (trial.sd,) * 2)
    return min(0.25, float(f"{low / 1.5:.2g}")), max(4, float(f"{1.5 * high:.2g}"))


def _others(design: Design) -> Approaches:
    if not is_plain(design.trial):
        return {f"B{i}": entry for i, entry in enumerate(rivals(design.trial).items(), 1)}
    try:
        return three_analyses(triangular_design(design.trial), design.trial.seed)
    except NoDesignError:
        return {}


def three_analyses(yardstick: Design, seed: int) -> Approaches:
    return {
        approach: (
            f"{yardstick_name(yardstick.trial)}, {_ANALYSED_BY[approach]}",
            replace(yardstick, trial=replace(yardstick.trial, statistic=statistic, seed=seed)),
        )
        for approach, statistic in _STATISTICS.items()
    }


def beside(
    others: Approaches, design: Design, variances: Sequence[float], replicates: int
) -> pd.DataFrame:
    sds = np.sqrt(variances).tolist()
    return pd.DataFrame(
        {"approach": approach, "label": label, "true_variance": variance, "true_sd": sd}
        | columns(figures)
        for approach, (label, each) in (others | {"A4": ("This design", design)}).items()
        for variance, sd, figures in zip(
            variances, sds, _curve(each, sds, replicates, own=each is design), strict=True
        )
    )


def _curve(design: Design, sds: list[float], replicates: int, own: bool) -> list[Figures]:
    """Under the global null a t statistic does not depend on the variance at all.

    So one precise estimate serves the whole curve: for the user's own design, that of `evaluate`.
    """
    curve = figures_by_unknown(design, sds, replicates)
    if design.trial.statistic == "z" or design.resizes:
        return curve
    null = headline_figures(design, None if own else max(replicates, _NULL_REPLICATES))
    return [replace(point, spent=null.spent, ess_null=null.ess_null) for point in curve]


def _power_tallies(design: Design, sds: Array, replicates: int) -> list[Tally]:
    require_sd(design.trial)
    states = [Scenarios.of(design.trial, FOLLOWED, sd=sd).power for sd in sds]
    tallies = sample(Plan.of(design), states, replicates, stream("power", design.trial.seed))
    return [tallies[state] for state in states]


def tolerable_sd(design: Design, power: float = 0.8) -> Estimate:
    """The largest true SD up to which the targeted power stays at or above `power`.

    Infinite if it still does at 32 times the assumed SD; NaN if it never does.
    """
    power, trial = POWER_FLOOR.check(power), design.trial
    sds = trial.sd * np.geomspace(1 / _SD_RANGE, _SD_RANGE, 41)
    tallies = _power_tallies(design, sds, CURVE_REPLICATES // 4)
    above = np.array([tally.power(trial.power_type).value >= power for tally in tallies])
    if not above.any():
        return Estimate(np.nan, np.nan)
    # Power need not be monotone, so follow it up from the assumed SD, or from the nearest below.
    held = np.flatnonzero(above)
    last = held[held <= len(sds) // 2].max(initial=held[0])
    while last + 1 < len(sds) and above[last + 1]:
        last += 1
    if last + 1 == len(sds):
        return Estimate(np.inf, 0.0)
    sds = np.geomspace(sds[last] / 1.06, sds[last + 1] * 1.06, 13)
    powers, errors = np.array(
        [t.power(trial.power_type) for t in _power_tallies(design, sds, 4 * CURVE_REPLICATES)]
    ).T
    i = int(np.argmax(np.append(powers[1:-1] < power, True)))
    slope = min((powers[i + 1] - powers[i]) / (sds[i + 1] - sds[i]), -1e-300)
    crossing = np.clip(sds[i] + (power - powers[i]) / slope, sds[0], sds[-1])
    return Estimate(float(crossing), float(min(errors[i] / -slope, sds[-1] - sds[0])))


def pilot_power(design: Design, degrees_of_freedom: float) -> Estimate:
    """The power to expect if the assumed SD, s, came from a pilot with ν degrees of freedom.

    It is averaged over the true variance s²ν/χ²_ν, the posterior under the prior 1/σ².
    """
    df, trial = PILOT_DF.check(degrees_of_freedom), design.trial
    scores, weights = roots_hermitenorm(64)
    kept = np.abs(scores) < 5
    sds = trial.sd * np.sqrt(df / 2 / gammaincinv(df / 2, ndtr(scores[kept])))
    tallies = _power_tallies(design, sds, 2 * CURVE_REPLICATES)
    successes = np.array([tally.successes(trial.power_type) for tally in tallies])
    return tallies[0].rate(weights[kept] @ successes / weights[kept].sum())


def by_correlation(design: Design) -> pd.DataFrame:
    """The power of a design that adjusts for baseline, if the correlation is lower than hoped."""
    trial, headline = design.trial, headline_figures(design)
    hoped = trial.baseline_correlation or 0.0
    lower = dict.fromkeys(round(share * hoped, 2) + 0.0 for share in _CORRELATION_SHARES)
    states = {
        rho: headline.scenarios.power._replace(correlation=rho) for rho in lower if rho != hoped
    }
    key = stream("correlation", trial.seed)
    tallies = sample(
        Plan.of(design), [headline.scenarios.power, *states.values()], 2 * CURVE_REPLICATES, key
    )
    powers = {rho: tallies[state].power(trial.power_type) for rho, state in states.items()}
    return pd.DataFrame(
        {"correlation": rho} | with_errors(power=power)
        for rho, power in ({hoped: headline.power} | powers).items()
    )
