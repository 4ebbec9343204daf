"""The file that ParaView loads: Tools > Manage Plugins > Load New."""

import sys
from pathlib import Path

# ParaView puts neither folder on the path: rbfvtk lies beside this file, rbfcore one level up.
_here = Path(__file__).resolve().parent
for _folder in (_here.parent, _here):
    if str(_folder) not in sys.path and any(_folder.glob("rbf*/__init__.py")):
        sys.path.insert(0, str(_folder))

# The loader takes every decorated class that it finds in this module.
from rbfvtk.panels.bin_estimator import BinEstimator  # noqa: E402, F401
from rbfvtk.panels.rbf_mean import RBFMean  # noqa: E402, F401
from rbfvtk.panels.rbf_reynolds_stress import RBFReynoldsStress  # noqa: E402, F401
from rbfvtk.panels.readers import PTVReader, RBFFitReader  # noqa: E402, F401
from rbfvtk.panels.representation import ImageRepresentation  # noqa: E402, F401
from rbfvtk.panels.synthetic_jet import SyntheticJet  # noqa: E402, F401
