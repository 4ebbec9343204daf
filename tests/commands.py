"""Runs commands as a user's shell would, and says which programs a test needs."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
YIELDING = "--mca", "mpi_yield_when_idle", "1"  # or a waiting rank keeps a core from other tests
MPIRUN = "mpirun", "--allow-run-as-root", "--oversubscribe", *YIELDING, "-n"


def execute(folder, *command, **variables):
    """Both streams of the command are in the result's `stdout`."""
    # MPI's variables would make the child join this process's job.
    hidden = ("OMPI_", "PMIX_", "PYTHONPATH", "PV_PLUGIN_PATH", "RBF_STATISTICS_", "GIT_")
    environment = {key: value for key, value in os.environ.items() if not key.startswith(hidden)}
    done = subprocess.run(
        [str(word) for word in command],
        cwd=folder,
        env=environment | variables,
        text=True,
        timeout=600,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    )
    # Open MPI 5 ends its messages with NUL, on which pvpython's stdout breaks the test report.
    done.stdout = done.stdout.replace("\0", "")
    return done


def succeed(folder, *command, **variables):
    """The command's output. ParaView exits with 0 after an error, so that is read too."""
    done = execute(folder, *command, **variables)
    assert done.returncode == 0 and "ERR|" not in done.stdout, done.stdout
    assert not re.search(r"WARN\|.*deprecat", done.stdout), done.stdout
    return done.stdout


def in_the_gui(folder, program, script):
    """Runs the Python text in ParaView's GUI, which then ends by itself."""
    (folder / "events.xml").write_text("<pqevents></pqevents>")
    (folder / "gui.py").write_text(script)
    succeed(folder, program, "--dr", "--state=gui.py", "--test-script=events.xml", "--exit")


def require(program):
    if shutil.which(program) is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{program} is not installed")
