"""Multi-arm multi-stage trial designs for an outcome whose variance is unknown.

The names below are the public interface; docs/python.md describes them. Submodules are internal.
They are imported on first use, so that importing the package, or `mams --help`, is instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mams_core.version import __version__ as __version__

if TYPE_CHECKING:
    from mams_core._api import *  # noqa: F403

_HOMES = {
    "model.errors": ("MamsError", "InputError", "NoDesignError"),
    "model.trial": ("Trial",),
    "model.design": ("Design",),
    "model.results": ("Characteristics", "Simulation", "Estimate"),
    "model.progress": ("watch_progress",),
    "engine.evaluation": ("evaluate",),
    "engine.simulation": ("simulate",),
    "search.optimiser": ("optimise", "recalibrate"),
    "search.yardsticks": ("triangular_design", "single_stage_design"),
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names}
__all__ = sorted(_HOME_OF)


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOME_OF[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
