"""rbfcore as VTK algorithms. They run under any VTK; `rbfvtk.panels` adds ParaView's panels."""

from .filters.bin_estimator import BinEstimator
from .filters.rbf_mean import RBFMean
from .filters.rbf_reynolds_stress import RBFReynoldsStress
from .filters.synthetic_jet import SyntheticJet

__all__ = ["BinEstimator", "RBFMean", "RBFReynoldsStress", "SyntheticJet"]
