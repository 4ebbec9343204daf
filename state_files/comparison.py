"""The jet's stress from bins, from the RBF fit and in truth, with a profile and error bars.

    paraview --state=state_files/comparison.py

A .pvsm does not record the plugins that it needs, so this loads ours first.
"""

import runpy
from pathlib import Path

from paraview import simple

here = Path(__file__).resolve().parent
runpy.run_path(str(here.parent / "scripts" / "load_plugin.py"))
simple.LoadState(str(here / "comparison.pvsm"))
