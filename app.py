"""MAMS Designer. Start it with `streamlit run app.py`."""

from pages.parts import frame

frame.run()
