"""How the design behaves under any true effects."""

import streamlit as st

from mams_core.engine.evaluation import evaluate
from mams_core.engine.scenarios import least_favourable_effects, null_effects, power_effects
from mams_core.engine.simulate import EFFECTS, simulate
from mams_core.model.derived import null_benefit
from mams_core.model.design import Design
from mams_core.model.results import Estimate
from mams_core.present import charts, study_tables, tables
from mams_core.present import numbers as fmt
from mams_core.present.terms import claim_of
from mams_core.studies.curves import power_curve
from pages.parts import frame, jobs, session, show
from pages.parts.form import typed

frame.enter()


def chosen_effects(design: Design) -> tuple[float, ...]:
    trial = design.trial
    cases = {
        "Least favourable": least_favourable_effects(trial),
        "Global null": null_effects(trial),
        "All as hoped" if trial.margin else "All effective": power_effects(trial, "all"),
    }
    choice = st.segmented_control(
        "True effects",
        [*cases, "Type your own"],
        default="Least favourable",
        required=True,
        label_visibility="collapsed",
        key="effects case",
        persist_state="session",
    )
    if choice in cases:
        return cases[choice]
    help = "Each treatment's true benefit over control, given as the worthwhile effect is."
    text = typed(
        EFFECTS,
        EFFECTS.write(cases["Least favourable"]),
        help,
        f"""effects near {cases["Least favourable"]}""",
    )
    effects: tuple[float, ...] = EFFECTS.parse(text)
    return effects


st.title("Operating characteristics", anchor=False)
design = session.design_or_stop()
trial = design.trial

curve = jobs.compute(power_curve, design)
show.charts(charts.curve_charts(design, curve), "effect")
if trial.arms > 1:
    others = fmt.given(trial, trial.delta0)
    show.text(f"Where only one treatment has the benefit, the others have {others}.", "note")
with st.expander("The table behind the curves"):
    show.table(study_tables.curve_table(trial, curve), "power-curve", design)

st.subheader("α spent by analysis", anchor=False)
show.table(tables.spending_table(design, jobs.compute(evaluate, design)), "alpha-spent", design)

st.header("What happens under given effects", anchor=False)
run = jobs.compute(simulate, design, chosen_effects(design))
claim = claim_of(trial)
summary = (
    f"Some treatment is declared {claim.effective} with chance {fmt.chance_with_se(run.reject_any)}"
)
false = fmt.chance_with_se(Estimate(run.fwer, run.fwer_se), trial.alpha)
if trial.sides == 2:
    summary += f", and some verdict of benefit or harm is false with chance {false}"
elif min(run.effects) <= null_benefit(trial):
    summary += f", and {claim.a_null} with chance {false}"
show.text(f"{summary}, in {run.replicates:,} simulated trials that follow every bound.")
show.table(study_tables.arm_table(trial, run), "by-treatment", design)
left, right = st.columns(2, gap="large")
with left:
    st.subheader("Total size", anchor=False)
    show.chart(charts.size_chart(run), "sizes", 280)
    show.table(study_tables.size_table(trial, run), "size-distribution", design)
with right:
    st.subheader("Outcome at each analysis", anchor=False)
    show.table(study_tables.ending_table(trial, run), "trial-outcomes", design)
    show.table(study_tables.decision_table(trial, run), "treatment-outcomes", design)
