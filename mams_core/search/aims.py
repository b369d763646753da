"""What a search aims at: α and the power, as the corrected approximation predicts them."""

from dataclasses import astuple, dataclass, field

import numpy as np
from scipy.special import ndtr, ndtri

from mams_core.engine.approximation import Rough, approximate
from mams_core.engine.compiling import Array
from mams_core.engine.figures import Rates
from mams_core.engine.plan import Plan

_FLATTENING = 1e-4  # of the power's probit near 0 and 1, where rounding would swamp the gradient
_GUESS_ERROR = 0.05  # of the α that the approximation says one analysis spends, in proportion
_SHOWS_A_SLOPE = 0.06  # a change in log total whose effect dwarfs a quick measurement's error
_SLOPES = (-0.4, 3.0)  # power's own is about 1.5, and the sum must stay positive


def probit(chance: Array | float) -> Array:
    return np.asarray(ndtri(np.minimum(np.maximum(chance, 1e-30), 1 - 1e-9)))


def _power_probit(power: Array | float) -> Array:
    return np.asarray(ndtri(_FLATTENING + (1 - 2 * _FLATTENING) * power))


@dataclass(frozen=True)
class Correction:
    """What a measurement says must be added to the approximation, on the probit scale."""

    fwer: float = 0.0
    power: float = 0.0
    spent_at: Array = field(default_factory=lambda: np.zeros(1))
    log_total: float = 0.0  # of the plan that was measured
    power_slope: float = 0.0  # in the log total: with a poor stand-in, n would else oscillate

    @classmethod
    def at(cls, plan: Plan, measured: Rates, earlier: "Correction | None") -> "Correction":
        rough, log_total = approximate(plan[None]), float(np.log(plan.max_n))
        spent, errors = np.array(measured.spent).T
        guess, seen = rough.spent_at[0], np.diff(spent, prepend=0)
        # An analysis that spends very little is hardly seen in a simulation.
        trust = seen**2 / (seen**2 + (errors / _GUESS_ERROR) ** 2 + 1e-300)
        power = float(_power_probit(measured.power.value) - _power_probit(rough.power[0]))
        slope = earlier.power_slope if earlier else 0.0
        if earlier and abs(step := log_total - earlier.log_total) > _SHOWS_A_SLOPE:
            slope = float(np.clip((power - earlier.power) / step, *_SLOPES))
        return cls(
            float(probit(measured.fwer.value) - probit(rough.fwer[0])),
            power,
            probit(guess + trust * (seen - guess)) - probit(guess),
            log_total,
            slope,
        )

    def averaged(self, other: "Correction") -> "Correction":
        pairs = zip(astuple(self), astuple(other), strict=True)
        return Correction(*((a + b) / 2 for a, b in pairs))

    def power_probit(self, rough: Rough) -> Array:
        drift = self.power_slope * (np.log(rough.sizes[:, 2]) - self.log_total)
        return np.asarray(_power_probit(rough.power) + self.power + drift)


@dataclass(frozen=True)
class Aims:
    """Margins are in probits, one for each plan, and are negative where the aim is missed."""

    alpha: float
    power: float
    correction: Correction = field(default_factory=Correction)
    alpha_se: float = 0.0  # of the measurement behind the correction
    power_se: float = 0.0
    to_beat: float = np.inf  # a log objective: a point that cannot is not worth perfecting

    def power_margin(self, rough: Rough) -> Array:
        return np.asarray(self.correction.power_probit(rough) - _power_probit(self.power))

    def alpha_margin(self, rough: Rough) -> Array:
        return np.asarray(probit(self.alpha) - probit(rough.fwer) - self.correction.fwer)

    def spending_margins(self, rough: Rough, shares: Array) -> Array:
        """(plans, stages), given the share of α that each analysis may spend."""
        used = probit(rough.spent_at) + self.correction.spent_at
        return np.asarray(probit(shares * self.alpha) - used)

    def predicted(self, plans: Plan) -> tuple[Array, Array]:
        """The FWER and power of each of a stack."""
        rough = approximate(plans)
        flattened = ndtr(self.correction.power_probit(rough))
        power = (flattened - _FLATTENING) / (1 - 2 * _FLATTENING)
        return ndtr(probit(rough.fwer) + self.correction.fwer), np.minimum(power, 1)
