"""Multi-arm multi-stage trial designs for an outcome whose variance is unknown.

The names below are the public interface; docs/python.md describes them. Submodules are internal.
They are imported on first use, so that importing the package, or `mams --help`, is instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mams_core.version import __version__ as __version__

if TYPE_CHECKING:
    from mams_core.engine.evaluation import evaluate as evaluate
    from mams_core.engine.simulate import simulate as simulate
    from mams_core.files.analyses import analyse as analyse
    from mams_core.files.designs import read_design as read_design
    from mams_core.files.designs import write_design as write_design
    from mams_core.files.links import from_token as from_token
    from mams_core.files.links import to_token as to_token
    from mams_core.files.sweeps import sweep as sweep
    from mams_core.model.analysis import Analysis as Analysis
    from mams_core.model.design import Design as Design
    from mams_core.model.errors import InputError as InputError
    from mams_core.model.errors import MamsError as MamsError
    from mams_core.model.errors import NoDesignError as NoDesignError
    from mams_core.model.progress import watch_progress as watch_progress
    from mams_core.model.resize import Resize as Resize
    from mams_core.model.results import Characteristics as Characteristics
    from mams_core.model.results import Estimate as Estimate
    from mams_core.model.results import Simulation as Simulation
    from mams_core.model.trial import Trial as Trial
    from mams_core.present.committee import write_analysis as write_analysis
    from mams_core.present.report import write_report as write_report
    from mams_core.search.optimiser import optimise as optimise
    from mams_core.search.optimiser import recalibrate as recalibrate
    from mams_core.search.yardsticks import single_stage_design as single_stage_design
    from mams_core.search.yardsticks import triangular_design as triangular_design
    from mams_core.studies.comparison import compare as compare
    from mams_core.studies.comparison import designs_by_stages as designs_by_stages
    from mams_core.studies.comparison import designs_by_weight as designs_by_weight
    from mams_core.studies.comparison import separate_trials as separate_trials
    from mams_core.studies.curves import power_curve as power_curve
    from mams_core.studies.paper import paper_tables as paper_tables
    from mams_core.studies.robustness import robustness as robustness
    from mams_core.studies.strong import StrongControl as StrongControl
    from mams_core.studies.strong import strong_control as strong_control
    from mams_core.studies.variance import pilot_power as pilot_power
    from mams_core.studies.variance import sensitivity as sensitivity
    from mams_core.studies.variance import tolerable_sd as tolerable_sd

_HOMES = {
    "model.errors": ("InputError", "MamsError", "NoDesignError"),
    "model.trial": ("Trial",),
    "model.design": ("Design",),
    "model.resize": ("Resize",),
    "model.results": ("Characteristics", "Estimate", "Simulation"),
    "model.progress": ("watch_progress",),
    "engine.evaluation": ("evaluate",),
    "engine.simulate": ("simulate",),
    "search.optimiser": ("optimise", "recalibrate"),
    "search.yardsticks": ("single_stage_design", "triangular_design"),
    "studies.variance": ("pilot_power", "sensitivity", "tolerable_sd"),
    "studies.robustness": ("robustness",),
    "studies.curves": ("power_curve",),
    "studies.strong": ("StrongControl", "strong_control"),
    "studies.comparison": ("compare", "designs_by_stages", "designs_by_weight", "separate_trials"),
    "studies.paper": ("paper_tables",),
    "files.designs": ("read_design", "write_design"),
    "files.links": ("from_token", "to_token"),
    "files.sweeps": ("sweep",),
    "model.analysis": ("Analysis",),
    "files.analyses": ("analyse",),
    "present.committee": ("write_analysis",),
    "present.report": ("write_report",),
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names}
__all__ = sorted(_HOME_OF)


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOME_OF[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
