"""The synthetic jet, its mean flow and its Reynolds stress.

    paraview --state=state_files/jet.py

A .pvsm does not record the plugins that it needs, so this loads ours first.
"""

import runpy
from pathlib import Path

from paraview import simple

here = Path(__file__).resolve().parent
runpy.run_path(str(here.parent / "scripts" / "load_plugin.py"))
simple.LoadState(str(here / "jet.pvsm"))
