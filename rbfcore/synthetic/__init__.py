"""Flows whose statistics are known: a jet of independent samples, and a layer of eddies."""

from .eddies import (
    EDDY_BOUNDS,
    EDDY_FRAME_TIME,
    Particles,
    eddy_mean,
    eddy_snapshots,
    eddy_stress,
    eddy_tracks,
)
from .jet import JET_BOUNDS, JetErrors, jet_errors, jet_grid, jet_mean, jet_samples, jet_stress

__all__ = [
    "EDDY_BOUNDS",
    "EDDY_FRAME_TIME",
    "JET_BOUNDS",
    "JetErrors",
    "Particles",
    "eddy_mean",
    "eddy_snapshots",
    "eddy_stress",
    "eddy_tracks",
    "jet_errors",
    "jet_grid",
    "jet_mean",
    "jet_samples",
    "jet_stress",
]
