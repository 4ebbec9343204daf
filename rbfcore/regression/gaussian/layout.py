"""Places the patches and the Gaussians in the cloud's box."""

from dataclasses import dataclass
from math import comb, gamma, prod

import numpy as np

from ...cloud.folds import FOLDS
from ...cloud.frame import Frame
from ...errors import InputError
from ...numerics.arrays import Floats
from ...parallel.limits import require_memory
from ...resolution import Resolution
from ...wording import cloud_size, option
from .bases import modes_along_a_diameter, worth_projecting

MOST_PATCHES = 10**6


@dataclass(frozen=True)
class Layout:
    """In local coordinates."""

    centres: Floats  # (patches, d)
    radius: float
    sites: Floats  # (d, bases)
    sharpness: float  # of a Gaussian, in units of the patch radius
    degree: int | None  # of the projection
    modes: float  # how many the basis has along a diameter of a patch
    terms: float  # about how many unknowns a patch has for each component

    @property
    def gaussian_radius(self) -> float:
        return self.radius * np.sqrt(np.log(2)) / self.sharpness


def lay_out(resolution: Resolution, frame: Frame, box: Floats, components: int) -> Layout:
    size, dimension = box[1] - box[0], box.shape[1]
    counts = patch_counts(resolution, frame)
    if prod(counts) > MOST_PATCHES:
        raise InputError(
            f"{option('patches')} makes {prod(counts):.3g} patches: give at most {MOST_PATCHES:,}, "
            "or 0 to have them chosen."
        )
    spacing = size / counts
    radius = patch_radius(spacing, resolution.overlap)
    sharpness = float(np.sqrt(np.log(2)) * radius * frame.scale / resolution.radius)
    ball = np.pi ** (dimension / 2) / gamma(dimension / 2 + 1) * radius**dimension
    held = resolution.bases * min(ball, np.minimum(size, 2 * radius).prod()) / size.prod()
    require_memory(
        80.0 * dimension * resolution.bases, f"{resolution.bases:.3g} bases", "Ask for fewer bases."
    )
    _require_sound_radius(resolution, size * frame.scale)
    modes, degree = modes_along_a_diameter(sharpness, resolution.max_condition)
    if degree is not None and not worth_projecting(degree, dimension, held):
        degree = None
    terms = held if degree is None else comb(degree + dimension, dimension)
    require_memory(
        8 * terms * (max(8 * terms, 4 * held) + 3 * prod(counts) * (1 + FOLDS) * components),
        f"{prod(counts)} patches of about {held:.3g} Gaussians each",
        "Give fewer bases, more patches or a larger radius.",
    )
    from scipy.stats import qmc  # slow to import, and only needed here

    sites = box[0] + size * qmc.Halton(dimension, scramble=False).random(resolution.bases)
    centres = box[0] + spacing * (np.indices(counts).reshape(dimension, -1).T + 0.5)
    modes = min(modes, held ** (1 / dimension))
    return Layout(centres, radius, sites.T, sharpness, degree, modes, terms)


def patch_radius(cell: Floats, overlap: float) -> float:
    return float(np.linalg.norm(cell) / 2 * (1 + overlap))


def patch_counts(resolution: Resolution, frame: Frame) -> tuple[int, ...]:
    local, full = frame.axes.shape
    if isinstance(resolution.patches, int):
        return (resolution.patches,) * local
    counts = tuple(resolution.patches)
    if len(counts) == full > local:  # a flat cloud takes the counts of the axes nearest to its own
        return tuple(counts[axis] for axis in np.abs(frame.axes).argmax(axis=1))
    if len(counts) != local:
        raise InputError(
            f"{option('patches')} is {counts} but the points have {full} coordinates: "
            "give one count for each."
        )
    return counts


def _require_sound_radius(resolution: Resolution, size: Floats) -> None:
    """Gaussians that do not meet give a field that falls to zero between them."""
    gap = (size.prod() / resolution.bases) ** (1 / len(size))
    if resolution.radius < 0.25 * gap:
        raise InputError(
            f"{option('radius')} is {resolution.radius:g}, which leaves gaps: give a larger one, "
            f"or 0 to have it chosen. The {resolution.bases} bases lie about {gap:.3g} apart. "
            + cloud_size(size)
        )
    if resolution.radius > 100 * np.linalg.norm(size):
        raise InputError(
            f"{option('radius')} is {resolution.radius:g}, far over the cloud: give a smaller one, "
            f"or 0 to have it chosen. {cloud_size(size)}"
        )
