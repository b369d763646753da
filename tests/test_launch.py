"""`mams app` from a folder of the user's own scripts."""

import subprocess
import sys
from argparse import Namespace

from mams_core import launch
from tests import browser
from tests.browser import expect


def with_scripts(folder):
    for name in ("pages", "streamlit", "numba", "app"):
        (folder / f"{name}.py").write_text("raise SystemExit('not ours')")
    return folder


def test_the_app_opens(tmp_path, new_page):
    start = f"import sys; sys.path[0] = {str(browser.ROOT)!r}; import mams_core.cli as c; c.main()"
    with browser.server(mams=[sys.executable, "-c", start], cwd=with_scripts(tmp_path)) as served:
        page = new_page()
        page.goto(f"{served[0]}/method")
        expect(page.get_by_role("button", name="Recompute")).to_be_visible()


def test_the_warm_up_runs(tmp_path, monkeypatch):
    started = []
    with monkeypatch.context() as patch:
        patch.setattr(launch.os, "execv", lambda *arguments: None)
        patch.setattr(subprocess, "call", lambda command: 0)
        patch.setattr(subprocess, "Popen", lambda command, env: started.append((command, env)))
        launch.launch(Namespace(address="127.0.0.1", port=0, base_path="", no_browser=True), [])
    ((command, environment),) = started
    subprocess.run(command, env=environment, cwd=with_scripts(tmp_path), check=True)
