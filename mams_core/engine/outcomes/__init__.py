"""The kinds of outcome and test. Each has a module here, and an entry in OUTCOMES."""

from mams_core.engine.outcomes.baseline import Baseline
from mams_core.engine.outcomes.binary import Binary
from mams_core.engine.outcomes.normal import Normal
from mams_core.engine.outcomes.outcome import Outcome
from mams_core.engine.outcomes.welch import Welch
from mams_core.model.derived import outcome_kind
from mams_core.model.trial import Trial

OUTCOMES: dict[str, Outcome] = {
    "normal": Normal(),
    "baseline": Baseline(),
    "welch": Welch(),
    "binary": Binary(),
}


def outcome_of(trial: Trial) -> Outcome:
    return OUTCOMES[outcome_kind(trial)]
