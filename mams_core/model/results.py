"""What evaluation and simulation return.

For an integrated figure the standard error estimates the integration error; 0 means under 1e-5.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

ByStage = tuple[float, ...]


def displayed_decimals(aim: float) -> int:
    """The decimals to which an error rate or power is shown beside this aim."""
    return 5 if aim < 0.01 else 4


def half_digit(aim: float) -> float:
    """A figure meets its aim if it does so as displayed."""
    return 0.5 * 10.0 ** -displayed_decimals(aim)


class Estimate(NamedTuple):
    value: float
    se: float


@dataclass(frozen=True, kw_only=True)
class Characteristics:
    """A design against its own aims.

    `fwer` is under the global null: with futility followed if it binds. If it does not, `fwer` is
    the worst of following, partly following and ignoring it, and `worst_case` says which.
    `power` is the kind that the trial targets; `powers` holds all four. Where the trial gives a
    range for something unknown, both are the worst in it, and `worst_case` says where that is.
    `ess_null` and `ess_alt` are under the global null and the least favourable configuration.
    """

    fwer: float
    fwer_se: float
    power: float
    power_se: float
    ess_null: float
    ess_null_se: float
    ess_alt: float
    ess_alt_se: float
    max_n: int
    objective: float
    holds_alpha: bool
    reaches_power: bool
    fwer_futility_followed: Estimate
    fwer_futility_ignored: Estimate
    powers: Mapping[str, Estimate]
    alpha_spent: tuple[Estimate, ...]  # cumulative, by analysis
    replicates: int  # simulated trials behind `fwer`; 0 if it was integrated
    worst_case: Mapping[str, Any] = field(default_factory=dict)
    # With two sides, `fwer` is for either direction, and these must each be within α / 2.
    fwer_benefit: Estimate | None = None
    fwer_harm: Estimate | None = None
    # With a recruitment rate: expected patients, those awaiting an outcome included, and months.
    recruited_null: float | None = None
    recruited_alt: float | None = None
    months_null: float | None = None
    months_alt: float | None = None
    months_max: float | None = None


@dataclass(frozen=True, kw_only=True)
class Simulation:
    """A design under one set of true effects. `fwer` counts only verdicts that are false."""

    effects: tuple[float, ...]
    replicates: int
    fwer: float
    fwer_se: float
    ess: float
    ess_se: float
    reject: tuple[float, ...]  # by arm
    reject_se: tuple[float, ...]
    reject_any: Estimate
    reject_all: Estimate
    stop: ByStage  # the trial ends at this analysis
    stop_se: ByStage
    stop_with_rejection: ByStage  # it ends here, having declared some arm effective by now
    reject_by_stage: tuple[ByStage, ...]  # [arm][analysis]
    drop_by_stage: tuple[ByStage, ...]
    bias: tuple[float, ...]  # of the difference in means when the arm is rejected; NaN if never
    bias_se: tuple[float, ...]
    sizes: tuple[int, ...]  # the total sizes that occurred, ascending
    size_probabilities: tuple[float, ...]
    size_probabilities_se: tuple[float, ...]
    worse_by_stage: tuple[ByStage, ...] = ()  # with two sides; these count as dropped too

    @property
    def size_sd(self) -> float:
        pairs = zip(self.sizes, self.size_probabilities, strict=True)
        return float(sum(chance * (size - self.ess) ** 2 for size, chance in pairs) ** 0.5)

    def size_quantile(self, level: float) -> int:
        """The smallest total size that at least this share of trials do not exceed."""
        share = 0.0
        for size, chance in zip(self.sizes, self.size_probabilities, strict=True):
            share += chance
            if share >= level:
                return size
        return self.sizes[-1]
