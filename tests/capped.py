"""Running code in a process that the system ends if it takes too much processor time or memory."""

import subprocess
import sys

import pytest

from tests.browser import ROOT

_CAP = """
import resource, time
with open("/proc/self/statm") as status:
    mapped = int(status.read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (mapped + {megabytes} * 10**6, -1))
resource.setrlimit(resource.RLIMIT_CPU, (int(time.process_time()) + 1 + {seconds}, -1))
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
"""


def run_capped(setup, work, *, seconds, megabytes):
    """What `work` prints. The caps are on top of whatever `setup` has used."""
    if sys.platform != "linux":
        pytest.skip("the caps need Linux")
    code = setup + _CAP.format(seconds=seconds, megabytes=megabytes) + work
    run = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True)
    assert run.returncode == 0, f"status {run.returncode}\n{run.stdout[-500:]}\n{run.stderr}"
    return run.stdout
