"""A running trial's data, analysed at each look."""

import streamlit as st

from pages.parts import frame, privacy, session, show
from pages.parts.data_input import data_input

frame.enter()

st.title("Analyse the trial", anchor=False)
if privacy.is_switched_off():
    show.alert(privacy.SWITCHED_OFF, "info")
    st.stop()
design = session.design_or_stop()
privacy.privacy_notice()
with privacy.unlogged():
    reading = data_input(design)
