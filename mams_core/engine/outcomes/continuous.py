"""What every continuous outcome has in common."""

from abc import ABC, abstractmethod

import numpy as np

from mams_core.engine.compiling import Array
from mams_core.engine.plan import Plan
from mams_core.model.derived import null_benefit
from mams_core.model.trial import Trial


class Continuous(ABC):
    is_discrete = False
    unknown = "sd"

    @abstractmethod
    def standard_errors(self, trial: Trial, n_control: Array, n_arm: Array) -> Array: ...

    def benefits_at(self, plan: Plan, statistics: Array) -> Array:
        errors = self.standard_errors(plan.trial, plan.n_control, plan.n_arm)
        return np.asarray(statistics * errors + null_benefit(plan.trial))

    def attainable_near(self, plan: Plan, stage: int, bound: float) -> Array:
        return np.empty(0)
