"""The bundles of figures that pages and reports show about one design."""

from dataclasses import dataclass

from mams_core.engine.evaluation import calendar_figures, evaluate, headline_figures
from mams_core.engine.figures import Figures
from mams_core.engine.outcomes import outcome_of
from mams_core.engine.scenarios import null_effects
from mams_core.engine.simulate import simulate
from mams_core.model.design import Design
from mams_core.model.progress import step
from mams_core.model.rates import rate_range
from mams_core.model.results import Characteristics
from mams_core.model.trial import Trial
from mams_core.studies.common import figures_by_unknown
from mams_core.studies.rivals import rivals

_QUICK = 1 << 18
_ROUGH = 1 << 15  # gives a chance to about 0.1 in 100
_SD_FACTORS = (1.0, 1.1, 1.25, 1.5, 2.0)


@dataclass(frozen=True)
class Overview:
    """A design's characteristics, and those of its rivals."""

    design: Design
    characteristics: Characteristics
    figures: Figures  # the same, in the form that the yardsticks have
    yardsticks: dict[str, tuple[Design, Figures]]
    calendars: list[dict[str, float]]  # its own, and then theirs


def overview(design: Design) -> Overview:
    with step(0, 3, "Evaluating the design"):
        characteristics = evaluate(design)
    with step(1, 3, "Finding designs to compare with"):
        others = rivals(design.trial)
    with step(2, 3, "Evaluating the designs to compare with"):
        yardsticks = {name: (other, headline_figures(other)) for name, other in others.items()}
        calendars = [calendar_figures(each) for each in (design, *others.values())]
    return Overview(design, characteristics, headline_figures(design), yardsticks, calendars)


@dataclass(frozen=True)
class Outlook:
    """Enough for chances "in 100", and quick for any design."""

    design: Design
    figures: Figures  # the worst in any range that the design promises to cover
    stops_early: float  # under the global null
    by_unknown: dict[float, Figures]  # by the true SD, or control rate
    calendar: dict[str, float]


def outlook(design: Design) -> Outlook:
    trial = design.trial
    assumed, values = getattr(trial, outcome_of(trial).unknown), _plausible(trial)
    by_unknown = dict(zip(values, figures_by_unknown(design, values, _ROUGH), strict=True))
    # Where it is cheap, the figures are the very ones that the Design page shows.
    small = trial.arms * trial.stages <= 16 and trial.stages <= (3 if trial.statistic == "z" else 4)
    replicates = None if small else _QUICK
    figures = headline_figures(design, replicates)
    if figures.scenarios.fwer.control_rate is None and design.resize is None:
        by_unknown[assumed] = figures
    stops_early = 1 - simulate(design, null_effects(trial), replicates=_ROUGH).stop[-1]
    return Outlook(design, figures, stops_early, by_unknown, calendar_figures(design, replicates))


def _plausible(trial: Trial) -> list[float]:
    if trial.control_rate is None:
        return [factor * trial.sd for factor in _SD_FACTORS]
    return sorted({trial.control_rate, *rate_range(trial)})
