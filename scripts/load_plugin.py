"""Loads the plugin into the running ParaView.

paraview --state=scripts/load_plugin.py       starts the GUI with it
runpy.run_path(".../scripts/load_plugin.py")  adds its filters to `paraview.simple`
"""

import inspect
from pathlib import Path

from paraview import simple

# ParaView 5.11's loader imports this function, which Python 3.11 (Debian 12) no longer has.
vars(inspect).setdefault("getargspec", inspect.getfullargspec)

if not hasattr(simple, "RBFMean"):
    plugin = Path(__file__).resolve().parents[1] / "plugin" / "RBFStatistics.py"
    simple.LoadPlugin(str(plugin), remote=True, ns=vars(simple))
