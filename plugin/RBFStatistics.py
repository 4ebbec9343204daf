"""The file that ParaView loads: Tools > Manage Plugins > Load New. Python 3.9 can run it."""

import sys
from pathlib import Path

from vtkmodules.vtkCommonCore import vtkOutputWindow

# ParaView puts neither folder on the path: rbfvtk lies beside this file, rbfcore one level up.
_here = Path(__file__).resolve().parent
for _folder in (_here.parent, _here):
    if str(_folder) not in sys.path and any(_folder.glob("rbf*/__init__.py")):
        sys.path.insert(0, str(_folder))

from rbfvtk.requirements import unmet_requirement  # noqa: E402

if _message := unmet_requirement(in_paraview=True):
    # Not raised: ParaView would bury it under a traceback and "invalid ELF header".
    vtkOutputWindow.GetInstance().DisplayErrorText(_message + "\n")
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
