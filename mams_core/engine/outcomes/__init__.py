"""The kinds of outcome and test. Each has a module here, and an entry in OUTCOMES."""

from mams_core.engine.outcomes.baseline import Baseline
from mams_core.engine.outcomes.binary import Binary
from mams_core.engine.outcomes.normal import Normal
from mams_core.engine.outcomes.outcome import Outcome
from mams_core.engine.outcomes.welch import Welch
from mams_core.model.derived import outcome_kind
from mams_core.model.inputs import FIELDS
from mams_core.model.trial import Trial

OUTCOMES: dict[str, Outcome] = {
    "normal": Normal(),
    "baseline": Baseline(),
    "welch": Welch(),
    "binary": Binary(),
}


def outcome_of(trial: Trial) -> Outcome:
    return OUTCOMES[outcome_kind(trial)]


def require_sd(trial: Trial) -> None:
    if outcome_of(trial).unknown != "sd":
        raise FIELDS["outcome_type"].error(
            f"is {trial.outcome_type}, and this applies only to a continuous outcome."
        )
