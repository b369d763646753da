"""The named options of a Trial's inputs, with their labels."""

from mams_core.model.kinds import Number

STOPPING = {"simultaneous": "Simultaneous", "separate": "Separate"}
STATISTICS = {
    "t": "t-test (variance estimated)",
    "z": "z-test (variance known)",
    "quantile": "t-test with quantile substitution",
    "welch": "Welch's t-test (unequal SDs)",
    "score": "Score test (binary outcome)",
}
OUTCOME_TYPES = {"normal": "Continuous", "binary": "Binary (an event, or none)"}
SEARCHES = {"fast": "Fast search", "cross-entropy": "Cross-entropy (the paper's search)"}
EFFICACY = {
    "optimal": "Optimal",
    "triangular": "Triangular",
    "obf": "O'Brien–Fleming",
    "pocock": "Pocock",
    "wang-tsiatis": "Wang–Tsiatis",
    "haybittle-peto": "Haybittle–Peto",
    "spend-obf": "O'Brien–Fleming-type spending",
    "spend-pocock": "Pocock-type spending",
    "spend-hsd": "Hwang–Shih–DeCani spending",
    "spend-power": "Power-family spending",
    "spend-user": "User-defined spending",
    "none": "None before the last analysis",
}
FUTILITY = {
    "optimal": "Optimal",
    "triangular": "Triangular",
    **{
        name: label.replace("spending", "β-spending")
        for name, label in EFFICACY.items()
        if name.startswith("spend-")
    },
    "none": "None",
}
POWER_TYPES = {
    "pairwise": "Pairwise",
    "best": "Rejected and best",
    "any": "At least one",
    "all": "All arms",
}
RATIOS = {"sqrt": "Square root of the number of arms", "optimal": "Optimised"}

# The efficacy families that take a parameter: its default and its range.
FAMILY_PARAMETERS = {
    "wang-tsiatis": (0.25, Number(-0.5, 1)),
    "haybittle-peto": (3.0, Number(1, 20)),
    "spend-hsd": (-4.0, Number(-10, 5)),
    "spend-power": (2.0, Number(0.4, 8)),
}
AUDIENCES = ("statisticians", "clinicians")  # of a report
