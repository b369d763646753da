"""A design that the visitor brings: typed into a table, uploaded or pasted."""

import secrets
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
import streamlit as st

from mams_core.files.designs import load_design
from mams_core.files.readings import Given, Question, Reading, Unsettled
from mams_core.files.records import stage_records
from mams_core.files.sheets import MAX_FILE_BYTES
from mams_core.files.stage_columns import OFF_WORDS
from mams_core.files.typed.bounds import SCALE_QUESTION, look_like_p_values
from mams_core.files.typed.designs import SizeNeeded, TypedStages, plain_stages, typed_design
from mams_core.model.design import STAGE_FIELDS, Design, StageError, with_rule_of
from mams_core.model.errors import InputError
from mams_core.model.inputs import FIELDS
from pages.parts import address, session, show
from pages.parts.form import Form

_PROMPTS = {"sizes": "What do the sizes count?", "scale": "What are the bounds?"}
_FIRST_SIZE = Question("n", "The table gives the timing of its analyses, but no sizes.", {})
# Columns must line up, or the stage and size in a printed "1 40" look like 140.
_STYLE = """<style>.st-key-pasted-table textarea {
  font-family: monospace; font-size: 0.8rem; white-space: pre; overflow-x: auto }
.st-key-follow-up { scroll-margin: 4.5rem 0 1.5rem }
.st-key-follow-up .alert { white-space: pre-line }</style>"""
# A question or note is at the foot of the page, and moves as the design is drawn above it. So it
# is kept in view until the visitor acts. The token makes each script new.
_REVEAL = """<script>/* TOKEN */ {
  const watcher = new ResizeObserver(() =>
    document.querySelector(".st-key-follow-up")?.scrollIntoView({block: "nearest"}));
  watcher.observe(document.querySelector(".block-container"));
  for (const act of ["wheel", "pointerdown", "keydown"])
    addEventListener(act, () => watcher.disconnect(), {once: true, capture: true});
  setTimeout(() => watcher.disconnect(), 30000);
}</script>"""
_EXAMPLE = "stage, n, futility, efficacy\n1, 41, 0.606, 2.742\n2, 41, 2.084, 2.084"


def _starting_table(design: Design | None) -> pd.DataFrame:
    stages = stage_records(design) if design else [{}, {}]
    return pd.DataFrame(
        {
            name: column.write(stage[name]) or "none" if stage else ""
            for name, column in STAGE_FIELDS.items()
        }
        for stage in stages
    )


def unsaved_table() -> dict[str, str]:
    """The editor's cells as one text, if they are not the current design's."""
    table = st.session_state.get("typed stages")
    rows = [] if table is None else table.fillna("").to_numpy().tolist()
    if not rows or rows == _starting_table(session.current()).to_numpy().tolist():
        return {}
    return {address.TYPED_TABLE: "\n".join("\t".join(" ".join(c.split()) for c in r) for r in rows)}


def _from_text(text: str | None) -> pd.DataFrame:
    rows = [line.split("\t") for line in (text or "").split("\n")]
    if any(len(row) != len(STAGE_FIELDS) for row in rows):
        return _starting_table(session.current())
    return pd.DataFrame(rows, columns=[*STAGE_FIELDS])


def _typed_stages(table: pd.DataFrame) -> TypedStages:
    rows = [row for row in table.fillna("").to_dict("records") if any(map(str.strip, row.values()))]
    if not rows:
        raise InputError("The table is empty. Give one row for each stage.")
    by_stage: dict[str, list[Any]] = {name: [] for name in STAGE_FIELDS}
    for stage, row in enumerate(rows, 1):
        for name, column in STAGE_FIELDS.items():
            try:
                text = row[name].strip().lower()
                implied = name == "futility" and stage == len(rows) and not text
                off = implied or text in OFF_WORDS.get(name, ())
                by_stage[name].append(None if off else column.parse(row[name]))
            except InputError as error:
                raise StageError(stage, error) from None
    return plain_stages(by_stage)


def _ask(question: Question, key: str) -> str | None:
    """The answer, once there is one."""
    common: dict[str, Any] = {"key": key, "persist_state": "session"}
    if not question.options:
        return st.text_input("Patients per treatment in the first stage", **common).strip() or None
    labels = {word: text[0].upper() + text[1:] for word, text in question.options.items()}
    common["captions"] = [text.capitalize() for text in question.outcomes.values()] or None
    return st.radio(_PROMPTS[question.name], labels, None, labels.__getitem__, **common)


def editor(form: Form) -> None:
    show.text(
        "One row a stage, with the new patients in that stage. Write none for a bound that is "
        "off. The last futility bound is the last efficacy bound. α, the effects and the test "
        "come from the form.",
        "note",
    )
    # Streamlit forgets edits when the editor leaves the screen, so they are kept beside it.
    state = st.session_state
    if "typed stages" not in state:
        state["typed stages"] = _from_text(state.pop("table to load", None))
        state["editor number"] = state.get("editor number", 0) + 1
    key = f"editor {state['editor number']}"
    if key not in state:
        state["editor start"] = state["typed stages"].reset_index(drop=True)
    columns = {
        name: st.column_config.TextColumn(column.label) for name, column in STAGE_FIELDS.items()
    }
    state["typed stages"] = st.data_editor(
        state["editor start"], column_config=columns, num_rows="dynamic", hide_index=True, key=key
    )
    doubtful, scale = _has_p_values(state["typed stages"]), None
    if doubtful:
        show.alert(SCALE_QUESTION.doubt, "warning")
        scale = _ask(SCALE_QUESTION, f"{key} scale")
    if st.button("Evaluate this design", disabled=doubtful and not scale):
        try:
            _check_form(form)
            given = Given(fallback=form.values, sizes="new", scale=scale)
            typed = typed_design(_typed_stages(state["typed stages"]), {}, given).design
            session.adopt(with_rule_of(session.current(), typed))
        except InputError as error:
            show.alert(str(error))
        else:
            st.rerun()


def _has_p_values(table: pd.DataFrame) -> bool:
    try:
        return look_like_p_values(_typed_stages(table).bounds["efficacy"])
    except InputError:  # reported when the button is pressed
        return False


def _check_form(form: Form) -> None:
    """Only an input that could not be read matters: the table replaces the search options."""
    for error in form.errors:
        if error.field not in form.values:
            raise error


@dataclass
class _Opening:
    """A file or pasted table, from its arrival until the design is changed some other way."""

    data: bytes
    kind: str  # "file" or "table"
    key: str = field(default_factory=lambda: f"answer {secrets.token_hex(4)}")
    questions: dict[str, Question] = field(default_factory=dict)
    answers: dict[str, str | None] = field(default_factory=dict)
    notices: list[tuple[str, str]] = field(default_factory=list)
    about: Design | None = None  # the current design when the notices were written
    unseen: bool = True  # the page has yet to scroll to its questions or notices

    @property
    def waiting(self) -> bool:
        return None in self.answers.values()

    def read(self, form: Form) -> Reading | None:
        """None if it waits for an answer. Questions are asked one at a time."""
        earlier, self.answers, self.questions = self.answers, {}, {}
        while not self.waiting:
            try:
                reading = load_design(self.data, self._given(form))
                questions = reading.questions
            except Unsettled as error:
                questions = [error.question]
            except SizeNeeded:
                questions = [_FIRST_SIZE]
            if not questions:
                return reading
            question = self.questions[questions[0].name] = questions[0]
            self.answers[question.name] = earlier.get(question.name)
        return None

    def _given(self, form: Form) -> Given:
        size = self.answers.get("n")
        overrides = {"n": FIELDS["n"].parse(size)} if size else {}
        return Given(overrides, form.values, self.answers.get("sizes"), self.answers.get("scale"))

    def attempt(self, form: Form) -> None:
        """Adopt the design, unless something is wrong with it or still to be answered."""
        self.notices = []
        try:
            reading = self.read(form)
            if reading and reading.assumed:
                _check_form(form)
        except InputError as error:
            self.notices = [(f"{error} Nothing was changed.", "error")]
        else:
            if reading:
                self.notices = [(f"The {self.kind} was opened. Its design is above.", "success")]
                if reading.remarks:
                    self.notices.append(("\n\n".join(reading.remarks), "warning"))
                else:
                    self.unseen = False
                session.adopt(reading.design)
        self.about = session.current()


def _arrival() -> _Opening | None:
    """Draws the two ways in, and gives what has just come by either."""
    upload = st.file_uploader(
        "A design saved from here (CSV, Excel or JSON), or a table of stage, n, futility, efficacy",
        help="A file with only sizes and bounds takes everything else from the form.",
        max_upload_size=MAX_FILE_BYTES // 10**6,
    )
    st.html(_STYLE)
    pasted = st.text_area(
        "Or paste a table from a spreadsheet, R or a document",
        placeholder=_EXAMPLE,
        height=140,
        key="pasted table",
        persist_state="session",
    )
    if st.button("Open the pasted table"):
        return _Opening(pasted.encode(errors="replace"), "table")
    if upload is None or st.session_state.get("opened file") == upload.file_id:
        return None
    st.session_state["opened file"] = upload.file_id
    return _Opening(upload.getvalue(), "file")


def uploader(form: Form) -> None:
    if arrived := _arrival():
        if not arrived.data.strip() and arrived.kind == "table":
            show.alert("Paste a table into the box first.", "info")
            return
        st.session_state["opening"] = arrived
        arrived.attempt(form)
        st.rerun()
    opening: _Opening | None = st.session_state.get("opening")
    if opening is None:
        return
    if opening.waiting:  # the totals on offer follow the form
        opening.attempt(form)
        if not opening.waiting and opening.notices[0][1] == "success":
            st.rerun()
    if opening.waiting or opening.about == session.current():
        with st.container(key="follow-up"):
            _follow_up(opening, form)
    if opening.unseen:
        opening.unseen = False
        st.html(_REVEAL.replace("TOKEN", secrets.token_hex(4)), unsafe_allow_javascript=True)


def _follow_up(opening: _Opening, form: Form) -> None:
    answers = {}
    for name, question in opening.questions.items():
        if opening.answers[name] is None:
            wait = f"The {opening.kind} will be opened when you have answered."
            show.alert(f"{question.doubt} {wait}", "warning")
        answers[name] = _ask(question, f"{opening.key} {name}")
    if answers != opening.answers:
        opening.answers, opening.unseen = answers, True
        opening.attempt(form)
        st.rerun()
    for notice in opening.notices:
        show.alert(*notice)
