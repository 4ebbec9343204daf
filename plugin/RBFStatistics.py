"""The file that ParaView loads: Tools > Manage Plugins > Load New."""

import sys
from importlib.util import find_spec
from pathlib import Path

from vtkmodules.vtkCommonCore import vtkOutputWindow

# ParaView puts neither folder on the path: rbfvtk lies beside this file, rbfcore one level up.
_here = Path(__file__).resolve().parent
for _folder in (_here.parent, _here):
    if str(_folder) not in sys.path and any(_folder.glob("rbf*/__init__.py")):
        sys.path.insert(0, str(_folder))

if find_spec("scipy") is None:
    # Not raised: ParaView would bury it under a traceback and "invalid ELF header".
    vtkOutputWindow.GetInstance().DisplayErrorText(
        "RBF Statistics needs SciPy, which this ParaView's Python lacks. Install it "
        "(on Debian, python3-scipy), then start ParaView again.\n"
    )
else:
    # The loader takes every decorated class that it finds in this module.
    from rbfvtk.panels.bin_estimator import BinEstimator  # noqa: F401
    from rbfvtk.panels.rbf_mean import RBFMean  # noqa: F401
    from rbfvtk.panels.rbf_reynolds_stress import RBFReynoldsStress  # noqa: F401
    from rbfvtk.panels.readers import PTVReader, RBFFitReader  # noqa: F401
    from rbfvtk.panels.representation import ImageRepresentation  # noqa: F401
    from rbfvtk.panels.synthetic_eddies import SyntheticEddies  # noqa: F401
    from rbfvtk.panels.synthetic_jet import SyntheticJet  # noqa: F401
