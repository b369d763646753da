"""The kinds of outcome. Each has a module here, and an entry in OUTCOMES."""

from mams_core.engine.outcomes.normal import Normal
from mams_core.engine.outcomes.outcome import Outcome
from mams_core.model.trial import Trial

OUTCOMES: dict[str, Outcome] = {"normal": Normal()}


def outcome_of(trial: Trial) -> Outcome:
    return OUTCOMES["normal"]
