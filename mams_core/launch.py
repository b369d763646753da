"""`mams app`: start Streamlit on the app, compiling the kernels meanwhile."""

import os
import subprocess
import sys
from argparse import Namespace
from pathlib import Path


def launch(options: Namespace, streamlit_options: list[str]) -> int:
    package = Path(__file__).resolve().parent
    installed = package / "_app" / "app.py"  # where the wheel puts it
    script = installed if installed.exists() else package.parent / "app.py"
    # With -P, a pages.py or a streamlit.py in the working folder is not imported in place of ours.
    python = [sys.executable, "-P", "-m"]
    command = [*python, "streamlit", "run", str(script)]
    command += [f"--server.address={options.address}", f"--server.port={options.port}"]
    command += [f"--server.baseUrlPath={options.base_path}"] if options.base_path else []
    command += ["--server.headless=true"] if options.no_browser else []
    command += streamlit_options
    # A process of its own fills numba's cache without holding up the server.
    # Like the server, it looks beside the script first, and so finds the same copy of the package.
    path = os.pathsep.join(filter(None, (str(script.parent), os.environ.get("PYTHONPATH"))))
    subprocess.Popen([*python, "mams_core.studies.warmup"], env=os.environ | {"PYTHONPATH": path})
    if os.name == "posix":  # become the server, so that signals reach it
        os.execv(sys.executable, command)
    return subprocess.call(command)
