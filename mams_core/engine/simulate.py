"""`simulate`: everything that happens to a design under one set of true effects."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from mams_core.engine.compiling import Array
from mams_core.engine.outcomes import require_sd
from mams_core.engine.outcomes.normal import DISTRIBUTIONS
from mams_core.engine.plan import Plan
from mams_core.engine.sampling import Run, Sampler
from mams_core.engine.scenarios import FOLLOWED, IGNORED, Scenario
from mams_core.engine.simulation import state
from mams_core.engine.simulation.tally import Tally, ratio
from mams_core.engine.sobol import stream
from mams_core.model import limits
from mams_core.model.design import Design
from mams_core.model.inputs import FIELDS
from mams_core.model.kinds import Choice, Field, Numbers
from mams_core.model.rates import benefit_range, is_possible
from mams_core.model.results import Simulation
from mams_core.model.trial import Trial

EFFECTS = Field("effects", "True effects", Numbers(limits.FINITE, limits.MAX_ARMS))
_SD = Field("sd", "True standard deviation", limits.POSITIVE)
_SDS = Field("sd", "True standard deviations", Numbers(limits.POSITIVE, limits.MAX_ARMS + 1))
_DISTRIBUTION = Field("distribution", "Distribution of the outcome", Choice(DISTRIBUTIONS))
_MOST_SD_RATIO = 1000
_MOST_PATIENT_DRAWS = 2_000_000_000


def simulate(
    design: Design,
    effects: Sequence[float],
    *,
    sd: float | Sequence[float] | None = None,
    replicates: int = 1 << 20,
    seed: int | None = None,
    distribution: str = "normal",
    follow_futility: bool = True,
    control_rate: float | None = None,
) -> Simulation:
    """Run the trial `replicates` times. The same seed gives the same numbers on any thread count.

    effects: each arm's true benefit over control, in the outcome's units.
    sd: the true SD, or one for control and then each arm. The design's by default.
    seed: the design's by default.
    distribution: "normal", or "skewed" or "heavy-tailed", which draw every patient.
    follow_futility: False carries on with arms that fall below an interim futility bound.
    control_rate: the true one, for a binary outcome. The design's by default.
    """
    trial = design.trial
    effects = checked_effects(trial, effects)
    control_rate = _checked_rate(
        trial, control_rate, effects, sd is None and distribution == "normal"
    )
    sds = checked_sds(trial, planned_sds(trial) if sd is None else sd)
    replicates = limits.REPLICATES.check(replicates)
    key = stream("simulate", FIELDS["seed"].check(trial.seed if seed is None else seed))
    if _DISTRIBUTION.check(distribution) != "normal":
        _check_patient_draws(design, replicates)
    adherence = FOLLOWED if follow_futility else IGNORED
    scenario = Scenario(
        effects, adherence, sds[0], sd_ratios(sds), distribution, control_rate=control_rate
    )
    sampler, sizes = Sampler(Plan.of(design), [scenario], details=True), _SizeCounts()
    lengths = sampler.batch_lengths(replicates)
    tallies = sampler.tallies(lengths, sizes.watching(sampler.runs(key, lengths), lengths))
    return _summary(tallies[scenario], sizes, effects, sds[0], trial.sides == 2)


def _checked_rate(
    trial: Trial, rate: float | None, effects: Sequence[float], as_planned: bool
) -> float | None:
    field = FIELDS["control_rate"]
    if trial.control_rate is None and rate is not None:
        raise field.error("applies only to a binary outcome.")
    if not as_planned:
        require_sd(trial)
    check_possible(trial, effects, rate := field.check(rate))
    return rate


def check_possible(trial: Trial, effects: Sequence[float], rate: float | None = None) -> None:
    if not all(is_possible(trial, effect, rate) for effect in effects):
        low, high = benefit_range(trial, rate)
        raise EFFECTS.error(f"must be from {low:g} to {high:g}, to leave each rate from 0 to 1.")


def _check_patient_draws(design: Design, replicates: int) -> None:
    if replicates * design.max_n > _MOST_PATIENT_DRAWS:
        raise _DISTRIBUTION.error(
            f"needs a draw for every patient, and at most {_MOST_PATIENT_DRAWS:,} are allowed: "
            f"use {_MOST_PATIENT_DRAWS // design.max_n:,} replicates or fewer."
        )


def planned_sds(trial: Trial) -> list[float]:
    return [trial.sd] + [trial.treatment_sd or trial.sd] * trial.arms


def sd_ratios(sds: Sequence[float]) -> tuple[float, ...]:
    return tuple(sd / sds[0] for sd in sds[1:])


def checked_effects(trial: Trial, effects: Sequence[float]) -> tuple[float, ...]:
    checked: tuple[float, ...] = EFFECTS.check(effects)
    if len(checked) != trial.arms:
        raise EFFECTS.error(f"must be {trial.arms} numbers, one for each arm; got {len(checked)}.")
    return checked


def checked_sds(trial: Trial, sd: float | Sequence[float]) -> tuple[float, ...]:
    """One SD for control and each arm."""
    if not isinstance(sd, Iterable):
        return (_SD.check(sd),) * (trial.arms + 1)
    sds: tuple[float, ...] = _SDS.check(sd)
    if len(sds) != trial.arms + 1:
        raise _SDS.error(f"must be {trial.arms + 1} numbers: control, then each arm.")
    if max(sds) > _MOST_SD_RATIO * min(sds):
        raise _SDS.error(f"must be within a factor of {_MOST_SD_RATIO:,} of each other.")
    return sds


class _SizeCounts:
    """Running sums over batches, from which each total size gets a chance and a standard error."""

    def __init__(self) -> None:
        self.counts: Counter[int] = Counter()
        self.squares: Counter[int] = Counter()
        self.products: Counter[int] = Counter()

    def watching(self, runs: Iterable[Run], lengths: list[int]) -> Iterator[Run]:
        for run in runs:
            for (sizes, counts), trials in zip(run.sizes, lengths[run.batches], strict=True):
                for size, count in zip(sizes.tolist(), counts.tolist(), strict=True):
                    self.counts[size] += count
                    self.squares[size] += count * count
                    self.products[size] += count * trials
            yield run

    def distribution(self, trials: Array) -> tuple[list[int], list[float], list[float]]:
        """Sizes, chances and errors, as `ratio` would give them from the batches themselves."""
        sizes = sorted(self.counts)
        counts, squares, products = (
            np.array([sums[size] for size in sizes], float)
            for sums in (self.counts, self.squares, self.products)
        )
        chances = counts / trials.sum()
        spread = np.maximum(squares - 2 * chances * products + chances**2 * (trials @ trials), 0)
        errors = np.sqrt(spread * len(trials) / max(len(trials) - 1, 1)) / trials.sum()
        return sizes, chances.tolist(), errors.tolist()


def _summary(
    tally: Tally, counted: _SizeCounts, effects: tuple[float, ...], sd: float, two_sided: bool
) -> Simulation:
    batches, stages, _ = tally.counts.shape
    replicates = int(tally.trials.sum())
    by_arm = tally.counts[:, :, state.ARM_COLUMNS :].reshape(batches, stages, -1, state.PER_ARM)
    rejected, errors = (by_arm[..., c].sum(axis=1).T for c in (state.REJECTED, state.ERROR_SUM))
    reject = [tally.rate(counts) for counts in rejected]
    bias = [ratio(sd * top, bottom) for top, bottom in zip(errors, rejected, strict=True)]
    ended = -np.diff(tally.counts[:, :, state.RUNNING], axis=1, append=0)
    stop = [tally.rate(counts) for counts in ended.T]
    rates = by_arm.sum(axis=0).transpose(2, 1, 0) / replicates
    sizes, chances, chance_errors = counted.distribution(tally.trials)
    return Simulation(
        effects=effects,
        replicates=replicates,
        fwer=tally.fwer.value,
        fwer_se=tally.fwer.se,
        ess=tally.ess.value,
        ess_se=tally.ess.se,
        reject=tuple(rate.value for rate in reject),
        reject_se=tuple(rate.se for rate in reject),
        reject_any=tally.power("any"),
        reject_all=tally.power("all"),
        stop=tuple(rate.value for rate in stop),
        stop_se=tuple(rate.se for rate in stop),
        stop_with_rejection=tuple(rate.value for rate in tally.by_stage(state.ENDS_REJECTING)),
        reject_by_stage=tuple(map(tuple, rates[state.REJECTED].tolist())),
        drop_by_stage=tuple(map(tuple, rates[state.DROPPED].tolist())),
        bias=tuple(estimate.value for estimate in bias),
        bias_se=tuple(estimate.se for estimate in bias),
        sizes=tuple(sizes),
        size_probabilities=tuple(chances),
        size_probabilities_se=tuple(chance_errors),
        worse_by_stage=tuple(map(tuple, rates[state.WORSE].tolist())) if two_sided else (),
    )
