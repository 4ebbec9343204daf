"""The file that ParaView loads: Tools > Manage Plugins > Load New. Python 3.9 can run it."""

import sys
from importlib.util import find_spec
from pathlib import Path

from vtkmodules.vtkCommonCore import vtkOutputWindow

# ParaView puts neither folder on the path: rbfvtk lies beside this file, rbfcore one level up.
_here = Path(__file__).resolve().parent
for _folder in (_here.parent, _here):
    if str(_folder) not in sys.path and any(_folder.glob("rbf*/__init__.py")):
        sys.path.insert(0, str(_folder))


def _what_is_missing() -> str:
    if sys.version_info[:2] < (3, 10):  # noqa: UP036
        return (
            "RBF Statistics needs Python 3.10: install ParaView 5.12 or newer. This ParaView has "
            "Python {}.{}.".format(*sys.version_info)
        )
    if find_spec("scipy") is not None:
        return ""
    if sys.platform == "win32":
        return (
            "RBF Statistics needs SciPy: install ParaView from its .zip, not its .msi, which "
            "leaves SciPy out. Both are on the same download page."
        )
    return (
        "RBF Statistics needs SciPy: install it (on Debian, python3-scipy), then start ParaView "
        "again. Kitware's own builds for Linux and macOS come with it."
    )


if _what_is_missing():
    # Not raised: ParaView would bury it under a traceback and "invalid ELF header".
    vtkOutputWindow.GetInstance().DisplayErrorText(_what_is_missing() + "\n")
else:
    from rbfvtk.client import watch

    # The loader takes every decorated class that it finds in this module.
    from rbfvtk.panels.bin_estimator import BinEstimator  # noqa: F401
    from rbfvtk.panels.rbf_mean import RBFMean  # noqa: F401
    from rbfvtk.panels.rbf_pressure import RBFPressure  # noqa: F401
    from rbfvtk.panels.rbf_probe import RBFProbe  # noqa: F401
    from rbfvtk.panels.rbf_profile import RBFProfile  # noqa: F401
    from rbfvtk.panels.rbf_reynolds_stress import RBFReynoldsStress  # noqa: F401
    from rbfvtk.panels.readers import PTVReader, RBFFitReader  # noqa: F401
    from rbfvtk.panels.representation import ImageRepresentation  # noqa: F401
    from rbfvtk.panels.synthetic_eddies import SyntheticEddies  # noqa: F401
    from rbfvtk.panels.synthetic_jet import SyntheticJet  # noqa: F401

    watch()
