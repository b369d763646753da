"""Does the error rate hold whatever the true effects are?"""

import streamlit as st

from mams_core.present import charts, protocol, study_tables
from mams_core.present.terms import claim_of
from mams_core.studies.strong import strong_control
from pages.parts import frame, jobs, session, show

frame.enter()

st.title("Strong control of the error rate", anchor=False)
design = session.design_or_stop()
check = jobs.compute(strong_control, design)
show.alert(protocol.strong_control_verdict(design, check), "success" if check.passed else "error")
claim = claim_of(design.trial)
show.text(
    f"The design is calibrated for the case where {claim.none_works}. That is not known to be the "
    "worst case, so this page searches: every number of treatments for which a positive result "
    "would be false, with the others' effects on a grid from harmful to large, then refined one "
    "arm at a time. Only a verdict that is false counts as an error."
)
show.chart(charts.strong_chart(design, check.searched), "strong", 420)
show.table(study_tables.strong_table(design.trial, check.searched), "strong-control", design)
