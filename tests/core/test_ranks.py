"""rbfcore under real MPI."""

import json
import os
import shutil
import subprocess
import sys
from importlib.util import find_spec

import pytest

from tests.commands import MPIRUN, ROOT

# Ranks add in another order, which changes sums by about 1e-14. A patch magnifies that by up to the
# inverse of its ridge, 1e6. The remaining hundredfold is for finer levels, other draws and BLAS.
ROUNDING = 1e-6


def python_with_mpi():
    if find_spec("mpi4py") is None or shutil.which("mpirun") is None:
        pytest.skip("this Python has no mpi4py; the one that ParaView uses has")
    # Inside pvpython, sys.executable is not a plain interpreter.
    return "/usr/bin/python3" if "pvpython" in sys.executable else sys.executable


@pytest.mark.parametrize("ranks", [2, 3])
def test_ranks_give_the_serial_result_and_fail_together(ranks):
    command = [*MPIRUN, str(ranks), python_with_mpi()]
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("OMPI_", "PMIX_"))}
    run = subprocess.run(
        [*command, "-m", "tests.core.ranks_job"],
        cwd=ROOT,
        env=environment,
        capture_output=True,
        text=True,
        timeout=400,
    )
    assert run.returncode == 0, run.stderr
    report = json.loads(run.stdout)
    assert max(report["differences"].values()) < ROUNDING, report
    causes = ["smoothing is -1", "out of patience", "workers is 0"]
    for messages, cause in zip(report["failures"], causes, strict=True):
        assert [cause in message for message in messages] == [True] * ranks
