"""The names that people and programs give to the columns of trial data."""

from mams_core.files.sheets import column_name


def _tiers(*tiers: str) -> tuple[frozenset[str], ...]:
    return tuple(frozenset(tier.split()) for tier in tiers)


# Without underscores. An earlier tier wins; two columns in the same tier leave the choice open.
NAMES = {
    "arm": _tiers(
        "arm",
        "trtp",
        "trt01p",
        "treatment treat trt tx treatmentarm treatmentgroup trtgroup armname studyarm trialarm "
        "allocation randomisedarm randomizedarm",
        "group grp armcd trtpn",
    ),
    "stage": _tiers(
        "stage",
        "stagenumber stageno stagenum stagen trialstage studystage designstage",
        "look looknumber analysis analysisnumber interim",
    ),
    "outcome": _tiers(
        "outcome",
        "primaryoutcome response result endpoint y value score aval chg change event responder "
        "success",
    ),
    "baseline": _tiers("baseline", "base bl pre baselinevalue baselinescore baselineoutcome"),
    "id": _tiers(
        "usubjid",
        "patient patientid patientno patientnumber patid subjid subject subjectid participant "
        "participantid recordid pid",
        "id",
    ),
    "site": _tiers("site siteid siteno centre center centreid centerid"),
    # Those of summaries.
    "n": _tiers("n", "patients npatients count size samplesize total number"),
    "mean": _tiers("mean", "average avg"),
    "sd": _tiers("sd", "std stdev stddev standarddeviation"),
    "events": _tiers("events nevents", "responders responses successes"),
    "missing": _tiers("missing nmissing nmiss"),
}
# Never taken for the outcome merely because no other column holds numbers.
COVARIATES = frozenset(("age", "sex", "gender", "dose", "visit", "week", "day", "year", "row", "x"))
# Not taken for the stage, but worth a mention.
LIKE_STAGES = ("stage", "cohort", "period", "phase", "wave", "interim")
_KNOWN = frozenset(name for tiers in NAMES.values() for tier in tiers for name in tier)


def bare(header: str) -> str:
    return column_name(header).replace("_", "")


def is_known(header: str) -> bool:
    return bare(header) in _KNOWN
