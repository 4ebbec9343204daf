"""Noisy particles around a sphere, fitted with no slip on it and a divergence penalty.

    paraview --state=state_files/sphere.py

A .pvsm does not record the plugins that it needs, so this loads ours first.
"""

import runpy
from pathlib import Path

from paraview import simple

here = Path(__file__).resolve().parent
runpy.run_path(str(here.parent / "scripts" / "load_plugin.py"))
simple.LoadState(str(here / "sphere.pvsm"))
