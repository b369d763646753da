"""Words that a kind of design must never use, on any page or in any report."""

import re
from dataclasses import replace

import pytest

from mams_core import optimise
from pages.parts.examples import EXAMPLES
from tests import rendering

NEVER = {
    "Non-inferiority": r"effective|(?<!is[-_])better|\bworks?\b|worthwhile|\bnan\b",
    "A response rate": r"\bSDs?\b|standard deviation|variance|\bt[- ](test|statistic)|σ|\bnan\b",
}


@pytest.mark.parametrize("start", NEVER)
def test_every_page_and_report_keeps_to_its_designs_terms(start):
    (trial,) = (trial for label, trial in EXAMPLES.items() if label.startswith(start))
    texts = rendering.everything(optimise(replace(trial, control_ratio=1.5)))
    del texts["method"]  # it also describes the paper, and defines every term
    found = [
        (name, text[max(match.start() - 40, 0) : match.end() + 20])
        for name, text in texts.items()
        for match in re.finditer(NEVER[start], text.replace("unknown variance”", ""), re.IGNORECASE)
    ]
    assert not found, "\n".join(map(str, found))
    assert ("30 in 100 patients" if trial.control_rate else "by more than 4 mmol/mol") in texts[
        "summary"
    ]
