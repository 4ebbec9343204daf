"""rbfcore as VTK algorithms. They run under any VTK; `rbfvtk.panels` adds ParaView's panels."""

from importlib import import_module
from typing import Any

_MODULES = {
    "BinEstimator": "filters.bin_estimator",
    "PTVReader": "readers.ptv_reader",
    "RBFFitReader": "readers.fit_reader",
    "RBFMean": "filters.rbf_mean",
    "RBFPressure": "filters.rbf_pressure",
    "RBFProbe": "filters.rbf_probe",
    "RBFProfile": "filters.rbf_profile",
    "RBFReynoldsStress": "filters.rbf_reynolds_stress",
    "SyntheticEddies": "filters.synthetic_eddies",
    "SyntheticJet": "filters.synthetic_jet",
}
__all__ = list(_MODULES)


def __getattr__(name: str) -> Any:
    # On first use, so that the command can say what to install where VTK is missing.
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULES[name]}", __name__), name)
