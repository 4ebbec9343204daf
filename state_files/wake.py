"""A wake that sheds vortices. Play animates its cycle, without fitting again.

    paraview --state=state_files/wake.py

A .pvsm does not record the plugins that it needs, so this loads ours first.
"""

import runpy
from pathlib import Path

from paraview import simple

here = Path(__file__).resolve().parent
runpy.run_path(str(here.parent / "scripts" / "load_plugin.py"))
simple.LoadState(str(here / "wake.pvsm"))
