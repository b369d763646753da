"""A plain simulator of the trial that shares no code with the package.

It draws every patient, and fits any regression by least squares. Only for trials too large for
that does it draw each group's sum and sum of squares instead.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import stats

MOST_PATIENTS = 2500


@dataclass
class Trials:
    """What happened, with a row for each simulated trial and a column for each arm."""

    effects: np.ndarray
    rejected_at: np.ndarray  # the analysis, from 1; 0 if never
    dropped_at: np.ndarray
    estimate: np.ndarray  # the difference in means when rejected
    first_was_best: np.ndarray
    last_stage: np.ndarray
    size: np.ndarray
    worse_at: np.ndarray
    arms_in: np.ndarray  # (trials, stages)
    margin: float

    @property
    def false_benefit(self):
        return (self.rejected_at[:, self.effects <= -self.margin] > 0).any(axis=1)

    @property
    def false_harm(self):
        return (self.worse_at[:, self.effects >= 0] > 0).any(axis=1)

    @property
    def false_rejection(self):
        return self.false_benefit | self.false_harm

    def success(self, power_type):
        rejected = self.rejected_at > 0
        return {
            "pairwise": rejected[:, 0],
            "best": self.first_was_best,
            "any": rejected.any(axis=1),
            "all": rejected.all(axis=1),
        }[power_type]


class Data:
    """Sums over the patients so far: (trials, groups). y is the outcome and x its baseline."""

    def __init__(self, design, means, sds, trials, seed, shape=None, correlation=None):
        trial = self.trial = design.trial
        self.rng, self.shape = np.random.default_rng(seed), shape
        self.means, self.sds = means, np.broadcast_to(sds, len(means))
        self.correlation = trial.baseline_correlation if correlation is None else correlation
        self.by_patient = design.max_n <= MOST_PATIENTS or self.correlation is not None
        self.n, self.y, self.yy, self.x, self.xx, self.xy = np.zeros(
            (6, len(means), trials)
        ).swapaxes(1, 2)

    def recruit(self, group, wanted):
        """`wanted` is the number of new patients in each trial."""
        self.n[:, group] += wanted
        rows = np.argsort(-wanted, kind="stable")[: np.count_nonzero(wanted)]
        sums = (self._patients if self.by_patient else self._summaries)(group, wanted[rows])
        for total, added in zip((self.y, self.yy, self.x, self.xx, self.xy), sums, strict=False):
            total[rows, group] += added

    def _patients(self, group, wanted):
        sums, rho = np.zeros((5, len(wanted))), self.correlation
        for patient in range(wanted.max(initial=0)):
            count = np.searchsorted(-wanted, -patient)  # the trials that want more come first
            noise = self.shape(self.rng, count) if self.shape else self.rng.standard_normal(count)
            if rho is not None:
                x = self.rng.standard_normal(count)
                noise = rho * x + np.sqrt(1 - rho**2) * noise
            y = self.means[group] + self.sds[group] * noise
            terms = (y, y * y) if rho is None else (y, y * y, x, x * x, x * y)
            for total, term in zip(sums, terms, strict=False):
                total[:count] += term
        return sums

    def _summaries(self, group, n):
        average = self.rng.normal(self.means[group], self.sds[group] / np.sqrt(n))
        within = self.sds[group] ** 2 * self.rng.gamma((n - 1) / 2, 2)
        return n * average, within + n * average**2

    def blinded_variance(self):
        n, y, yy = (sums.sum(axis=1) for sums in (self.n, self.y, self.yy))
        return (yy - y**2 / n) / (n - 1)

    def tests(self):
        """Each arm's estimate and its standard error, and the degrees of freedom."""
        if self.correlation is not None:
            return self._regression()
        n, means, squares = self.n, self.y / self.n, self.yy - self.y**2 / self.n
        df = n.sum(axis=1) - n.shape[1]
        variances = (squares.sum(axis=1) / df)[:, None]
        if self.trial.statistic == "z":
            variances = self.trial.sd**2
        elif self.trial.statistic == "welch":
            variances = squares / (n - 1)
        of_mean = variances / n
        return means[:, 1:] - means[:, :1], np.sqrt(of_mean[:, 1:] + of_mean[:, :1]), df

    def _regression(self):
        """On an intercept, an indicator of each treatment, and the baseline."""
        trials, groups = self.n.shape
        coding = np.eye(groups)
        coding[:, 0] = 1
        moments = np.empty((trials, groups + 1, groups + 1))
        moments[:, :-1, :-1] = coding.T @ (self.n[:, :, None] * coding)
        moments[:, :-1, -1] = moments[:, -1, :-1] = self.x @ coding
        moments[:, -1, -1] = self.xx.sum(axis=1)
        targets = np.column_stack([self.y @ coding, self.xy.sum(axis=1)])
        inverse = np.linalg.inv(moments)
        fitted = np.einsum("tij,tj->ti", inverse, targets)
        df = self.n.sum(axis=1) - groups - 1
        variance = np.maximum(self.yy.sum(axis=1) - (fitted * targets).sum(axis=1), 1e-300) / df
        errors = np.sqrt(variance[:, None] * np.einsum("tii->ti", inverse))
        return fitted[:, 1:-1], errors[:, 1:-1], df


class Events:
    """A binary outcome: the patients who do well, by (trials, groups)."""

    def __init__(self, design, means, trials, seed, control_rate=None):
        trial, self.rng = design.trial, np.random.default_rng(seed)
        rate, self.margin = control_rate or trial.control_rate, trial.margin or 0
        self.rates = np.clip((1 - rate if trial.lower_is_better else rate) + np.array(means), 0, 1)
        self.n, self.good = np.zeros((2, trials, len(means)), int)

    def recruit(self, group, wanted):
        self.n[:, group] += wanted
        self.good[:, group] += self.rng.binomial(wanted, self.rates[group])

    def tests(self):
        cells = np.stack(np.broadcast_arrays(
            self.good[:, 1:], self.n[:, 1:], self.good[:, :1], self.n[:, :1]
        ))  # fmt: skip
        x, n, x0, n0 = cells
        return x / n - x0 / n0, score_error(x, n, x0, n0, self.margin), np.inf


def score_error(x, n, x0, n0, margin=0):
    """With the rates that are likeliest at the margin, found by halving on the slope."""
    own = other = (x + x0) / (n + n0)
    if margin:
        low, high = np.zeros_like(own), np.full_like(own, 1 - margin)
        for _ in range(36):
            own = (low + high) / 2
            other = own + margin
            rising = (x - n * own) / (own - own**2) + (x0 - n0 * other) / (other - other**2) > 0
            low, high = np.where(rising, own, low), np.where(rising, high, own)
    return np.sqrt(own * (1 - own) / n + other * (1 - other) / n0).clip(1e-300)


def _factor(design, data):
    """Run any pilot, and return each trial's factor on the planned sizes."""
    rule, everyone = design.resize, np.ones(len(data.n), int)
    if rule is None:
        return everyone
    for group in range(design.trial.arms + 1):
        data.recruit(group, everyone * (rule.pilot_per_arm if group else rule.pilot_control))
    return np.clip(data.blinded_variance() / design.trial.sd**2, rule.lowest, rule.highest)


def _not_kept(statistic, going_on, most, rng):
    """Ties are broken by lot."""
    lots = np.where(going_on, statistic, -np.inf) + 1e-9 * rng.random(statistic.shape)
    return going_on & (lots < np.sort(lots, axis=1)[:, [-most]])


def _substituted(bound, df):
    distinct, where = np.unique(df, return_inverse=True)
    return stats.t.isf(stats.norm.sf(bound), distinct)[where]


def run(design, effects, trials=100_000, sd=None, seed=0, follow_futility=True, **outcome):
    trial, arms = design.trial, design.trial.arms
    sds = [trial.sd] + [trial.treatment_sd or trial.sd] * arms if sd is None else sd
    if trial.outcome_type == "binary":
        data = Events(design, [0, *effects], trials, seed, **outcome)
    else:
        data = Data(design, [0, *effects], sds, trials, seed, **outcome)
    factor = _factor(design, data)
    rejected_at, dropped_at, worse_at = np.zeros((3, trials, arms), int)
    arms_in, margin = np.zeros((trials, trial.stages), int), trial.margin or 0
    estimate = np.zeros((trials, arms))
    best, last_stage = np.zeros(trials, bool), np.zeros(trials, int)
    active = np.ones((trials, arms), bool)

    for stage in range(1, trial.stages + 1):
        running = active.any(axis=1)
        last_stage[running], arms_in[:, stage - 1] = stage, active.sum(axis=1)
        for group in range(arms + 1):
            rows = running if group == 0 else active[:, group - 1]
            planned = (design.n_control if group == 0 else design.n_per_arm)[stage - 1]
            wanted = np.ceil(planned * factor - 1e-9) - (stage == 1) * data.n[:, group]
            data.recruit(group, rows * wanted.clip(0).astype(int))
        difference, error, df = data.tests()
        statistic = (difference + margin) / error

        upper, lower = design.efficacy[stage - 1], design.futility[stage - 1]
        if not follow_futility and stage < trial.stages:
            lower = None
        upper, lower = np.inf if upper is None else upper, -np.inf if lower is None else lower
        if trial.statistic == "quantile":
            upper, lower = _substituted(upper, df)[:, None], _substituted(lower, df)[:, None]
        reject, drop = active & (statistic >= upper), active & (statistic < lower)
        if trial.sides == 2:
            worse_at[worse := active & ~reject & (statistic <= -upper)] = stage
            drop |= worse
        if trial.keep and stage < trial.stages:
            drop |= _not_kept(statistic, active & ~reject & ~drop, trial.keep[stage - 1], data.rng)
        best |= reject[:, 0] & (np.where(active, statistic, -np.inf).argmax(axis=1) == 0)
        rejected_at[reject], dropped_at[drop] = stage, stage
        estimate[reject] = difference[reject]
        active &= ~reject & ~drop
        if trial.stopping == "simultaneous":
            active[reject.any(axis=1)] = False

    return Trials(
        np.array(effects),
        rejected_at,
        dropped_at,
        estimate,
        best,
        last_stage,
        data.n.sum(axis=1),
        worse_at,
        arms_in,
        margin,
    )


def as_followed(design, futility="followed", lowered_by=0, overruled_at=0, **_):
    """The design whose bounds are the ones that a committee really applies."""
    *interim, last = design.futility
    applied = [
        None if bound is None or futility == "ignored" or j == overruled_at else bound - lowered_by
        for j, bound in enumerate(interim, 1)
    ]
    return replace(design, futility=(*applied, last))


def ways_of_following(design):
    if not (design.trial.non_binding and any(f is not None for f in design.futility[:-1])):
        return [design]
    ways = [design, as_followed(design, "ignored")]
    ways += [as_followed(design, lowered_by=by) for by in (0.3, 0.7, 1.2, 2)]
    ways += [as_followed(design, overruled_at=j) for j in range(1, design.trial.stages)]
    return list(dict.fromkeys(ways))


def null_sds(trial):
    """True SDs at which α must hold."""
    if trial.statistic == "welch":
        ratio, half = trial.sd_ratio, trial.arms // 2
        mixed = [ratio] * half + [1 / ratio] * (trial.arms - half)
        patterns = [ratio] * trial.arms, [1 / ratio] * trial.arms, mixed
        return [trial.sd * np.array([1, *pattern]) for pattern in patterns]
    if trial.sd_range:
        return [trial.sd_range[0] / 3, trial.sd_range[0], trial.sd, 2 * trial.sd_range[1]]
    return [None]


def null_rates(trial, count=7):
    """Control rates at which α must hold."""
    low, high = trial.control_rate_range or (
        k * trial.control_rate / (1 + (k - 1) * trial.control_rate) for k in (0.5, 2)
    )
    margin = trial.margin or 0
    ends = (0, 1 - margin) if trial.lower_is_better else (margin, 1)
    return np.linspace(low, high, count).clip(*ends).tolist()


def error_rates(design, trials=100_000, seed=0):
    """The largest FWER in one direction, and the least power, over all that is promised."""
    trial, (first_way, *other_ways) = design.trial, ways_of_following(design)
    truths = [{"sd": sd} for sd in null_sds(trial)]
    if trial.outcome_type == "binary":
        truths, other_ways = [{"control_rate": rate} for rate in null_rates(trial)], []
        first_way = as_followed(design, "ignored") if trial.non_binding else design
    cases = [(first_way, truth) for truth in truths] + [(way, truths[0]) for way in other_ways]
    at_null = [-(trial.margin or 0)] * trial.arms
    nulls = (run(way, at_null, trials, seed=seed, **truth) for way, truth in cases)
    others = trial.delta1 if trial.power_type in ("any", "all") else trial.delta0
    effects = [trial.delta1] + [others] * (trial.arms - 1)
    sds = {*trial.sd_range, trial.sd} if trial.sd_range else [None]
    alternatives = (run(design, effects, trials, sd, seed + 1) for sd in sds)
    fwer = max(max(null.false_benefit.mean(), null.false_harm.mean()) for null in nulls)
    return fwer, min(each.success(trial.power_type).mean() for each in alternatives)


def binomial_se(chance, trials):
    return np.sqrt(max(chance * (1 - chance), 1 / trials) / trials)


def agrees(value, samples, own_se=0.0):
    """Whether `value` is the samples' mean, to within four standard errors."""
    se = max(np.std(samples), len(samples) ** -0.5) / np.sqrt(len(samples))
    return abs(value - np.mean(samples)) <= 4 * np.hypot(se, own_se)


def in_calendar_time(design, arms_in):
    """Recruits one patient at a time: the number recruited, and the month of the last analysis.

    The next patient goes to the open group that is furthest behind its plan.
    """
    trial = design.trial
    plans = [
        np.cumsum([0, *map(design.to_recruit, sizes)])
        for sizes in (design.n_control, *[design.n_per_arm] * trial.arms)
    ]
    joined, held, month = [[] for _ in plans], 0, 0.0
    while True:
        groups = range(arms_in[held] + 1)
        needed = [joined[g][plans[g][held + 1] - 1 :][:1] for g in groups]
        due = max(needed)[0] + trial.delay if all(needed) else np.inf
        waiting = [g for g in groups if len(joined[g]) < plans[g][-1]]
        if waiting and month + 1 / trial.recruitment_rate <= due + 1e-9:
            month += 1 / trial.recruitment_rate
            progress = [
                np.interp(len(joined[g]) + 0.5, plans[g], range(len(plans[g]))) for g in waiting
            ]
            joined[waiting[np.argmin(progress)]].append(month)
            continue
        held += 1
        if held == trial.stages or not arms_in[held]:
            return sum(map(len, joined)), due
