"""Times R packages that are already installed. Each function gives None if its peer is not."""

import shutil
import subprocess


def _seconds(package, call, setup=""):
    if not shutil.which("Rscript"):
        return None
    script = (
        f'if (!requireNamespace("{package}", quietly = TRUE)) quit(status = 3);'
        f"suppressMessages(library({package})); {setup}"
        f'invisible(capture.output(took <- system.time({call})[["elapsed"]])); cat(took)'
    )
    run = subprocess.run(["Rscript", "-e", script], capture_output=True, text=True)
    if run.returncode == 3:
        return None
    if run.returncode:
        raise RuntimeError(run.stderr)
    return float(run.stdout.split()[-1])


def lrstat_design(arms, stages):
    """O'Brien–Fleming-type spending with no futility bound."""
    return _seconds(
        "lrstat",
        f"getDesign_mams(beta = 0.1, theta = c(0.545, rep(0.178, {arms - 1})), M = {arms}, "
        f"kMax = {stages}, informationRates = (1:{stages}) / {stages}, alpha = 0.05, "
        'typeAlphaSpending = "sfOF")',
    )


def mams_design():
    """The triangular design for 3 arms and 3 stages."""
    return _seconds(
        "MAMS",
        "mams(K = 3, J = 3, alpha = 0.05, power = 0.9, r = 1:3, r0 = 1:3, p = NULL, p0 = NULL, "
        'delta = 0.545, delta0 = 0.178, sd = 1, ushape = "triangular", lshape = "triangular", '
        "nsim = 1000, print = FALSE, parallel = FALSE)",
    )


def mams_drop_the_losers():
    """Four arms kept to one."""
    return _seconds(
        "MAMS",
        'mams(method = "dtl", K = c(4, 1), J = 2, alpha = 0.05, power = 0.9, r = 1:2, r0 = 1:2, '
        "p = NULL, p0 = NULL, delta = 0.545, delta0 = 0.178, sd = 1, nsim = 1000, print = FALSE, "
        "parallel = FALSE)",
    )


def mams_trial(trials=50_000):
    """Seconds for one simulated trial with 3 arms and 2 stages."""
    took = _seconds(
        "MAMS",
        f"mams.sim(nsim = {trials}, nMat = matrix(c(41, 82), 2, 4), u = c(2.799, 2.067), "
        "l = c(0.678, 2.067), pv = NULL, deltav = c(0, 0, 0), sd = 1, ptest = 1, K = 3, "
        "H0 = FALSE, parallel = FALSE)",
    )
    return took and took / trials


def rpact_trial(trials=1000):
    took = _seconds(
        "rpact",
        "getSimulationMultiArmMeans(design, activeArms = 3, plannedSubjects = c(41, 82), "
        f'muMaxVector = 0.545, typeOfSelection = "all", '
        f"maxNumberOfIterations = {trials}, seed = 1)",
        "design <- getDesignInverseNormal(kMax = 2, alpha = 0.05, futilityBounds = 0.678);",
    )
    return took and took / trials
