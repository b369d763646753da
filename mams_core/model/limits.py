"""Limits that more than one part of the package relies on."""

from mams_core.model.kinds import Field, Number, Whole

MAX_ARMS = 12
MAX_STAGES = 10
MIN_N = 2
MAX_N = 100_000
MAX_TOTAL = 2_000_000_000  # the simulator counts a trial's patients in 32 bits
MAX_BOUND = 1_000_000
MIN_RATIO = 0.1
MAX_RATIO = 10

POSITIVE = Number(1e-100, 1e100, "a finite number above zero")
FINITE = Number(-1e100, 1e100, "a finite number")
RATE = Number(0.0001, 0.9999, "a proportion from 0.0001 to 0.9999, such as 0.3 or 30%")

REPLICATES = Field("replicates", "Number of simulated trials", Whole(100, 1_000_000_000))
