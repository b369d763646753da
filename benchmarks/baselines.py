"""Two stated baselines in plain NumPy. Neither shares code with the engine."""

import numpy as np


def _decide(means, variance, sizes, active, rejected, bounds):
    """One analysis under simultaneous stopping. means: (groups, trials), control first."""
    futility, efficacy = bounds
    t = (means[1:] - means[0]) / np.sqrt(variance * 2 / sizes)
    hits = active & (t >= efficacy)
    rejected |= hits
    active &= (t >= futility) & ~hits.any(axis=0)


def numpy_simulate(n, futility, efficacy, effects, trials, seed=1, chunk=1 << 15):
    """A vectorised simulator on stage summaries: P(any rejection), P(reject arm 1), ESS."""
    rng = np.random.default_rng(seed)
    arms = len(effects)
    centres = np.array([0.0, *effects])[:, None]
    counts = np.zeros(3)
    for start in range(0, trials, chunk):
        size = min(chunk, trials - start)
        active, rejected = np.ones((arms, size), bool), np.zeros((arms, size), bool)
        means, squares, patients = np.zeros((arms + 1, size)), np.zeros(size), np.zeros(size)
        for j, bounds in enumerate(zip(futility, efficacy, strict=True)):
            recruiting = np.vstack([active.any(axis=0), active])
            gap = centres + rng.standard_normal((arms + 1, size)) / np.sqrt(n) - means
            within = rng.chisquare(n - 1, (arms + 1, size))
            squares += ((within + n * j / (j + 1) * gap**2) * recruiting).sum(axis=0)
            means += gap / (j + 1)
            patients += n * recruiting.sum(axis=0)
            _decide(means, squares / (patients - arms - 1), n * (j + 1), active, rejected, bounds)
        counts += rejected.any(axis=0).sum(), rejected[0].sum(), patients.sum()
    return counts / trials


def paper_method(delta1=0.545, delta0=0.178, trials=100_000, largest_n=60, seed=1):
    """The paper's search for the TAILoR design: (objective, n, futility, efficacy).

    It stores 100,000 patient-level trials and minimises the penalised objective by cross-entropy.
    The stored outcomes are kept as running sums, so that no candidate has to add patients up.
    """
    rng = np.random.default_rng(seed)
    arms, stages, alpha, beta, penalty = 3, 2, 0.05, 0.1, 300
    outcomes = rng.standard_normal((largest_n, stages, arms + 1, trials), dtype=np.float32)
    sums, sums_of_squares = (
        outcomes.cumsum(axis=0),
        np.square(outcomes, out=outcomes).cumsum(axis=0),
    )

    def run(n, futility, efficacy, effects):
        centres = np.array([0, *effects], np.float32)[:, None]
        active, rejected = np.ones((arms, trials), bool), np.zeros((arms, trials), bool)
        total, squares, counts = np.zeros((3, arms + 1, trials), np.float32)
        for j, bounds in enumerate(zip(futility, efficacy, strict=True)):
            recruiting = np.vstack([active.any(axis=0), active])
            total += sums[n - 1, j] * recruiting
            squares += sums_of_squares[n - 1, j] * recruiting
            counts += np.float32(n) * recruiting
            variance = (squares - total**2 / counts).sum(axis=0) / (counts.sum(axis=0) - arms - 1)
            _decide(total / counts + centres, variance, n * (j + 1), active, rejected, bounds)
        return rejected.any(axis=0).mean(), rejected[0].mean(), counts.sum(dtype=float) / trials

    def objective(n, f1, e1, e2):
        fwer, _, ess_null = run(n, (f1, e2), (e1, e2), [0] * arms)
        _, power, ess_alt = run(n, (f1, e2), (e1, e2), [delta1, delta0, delta0])
        excess = max(fwer / alpha - 1, 0) + max((1 - power) / beta - 1, 0)
        return (ess_null + ess_alt + n * stages * (arms + 1)) / 3 + penalty * excess

    sizes = np.arange(largest_n // 2, largest_n + 1)
    chances = np.full(len(sizes), 1 / len(sizes))
    mean, spread = np.array([0.777, 2.330, 2.197]), np.full(3, 0.5)
    best = (np.inf,)
    for _ in range(40):  # generations of 100 candidates, of which the best 10 are kept
        picks, bounds = rng.choice(sizes, 100, p=chances), rng.normal(mean, spread, (100, 3))
        scores = np.array(
            [objective(int(n), *b.tolist()) for n, b in zip(picks, bounds, strict=True)]
        )
        elite = np.argsort(scores)[:10]
        f1, e1, e2 = bounds[elite[0]].tolist()
        best = min(best, (float(scores[elite[0]]), int(picks[elite[0]]), (f1, e2), (e1, e2)))
        chances = 0.5 * chances + 0.5 * (picks[elite, None] == sizes).mean(axis=0)
        mean = 0.3 * mean + 0.7 * bounds[elite].mean(axis=0)
        spread = 0.3 * spread + 0.7 * bounds[elite].std(axis=0)
        if spread.max() < 0.01:
            break
    return best
