"""Clouds whose samples say nothing of one direction: very thin slabs, and curved sheets."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..numerics import lapack
from ..numerics.arrays import Floats
from ..numerics.polynomials import Polynomials
from ..numerics.search import quick_tree
from ..parallel.team import Team, spans
from .bounds import Volumes, within
from .dependence.survey import tamed
from .frame import Frame, find_frame
from .samples import Samples
from .sketch import Sketch, sketch

THIN = 0.02  # of the next extent: in a thinner slab, slopes across it are mostly noise
ROUNDED = 0.002  # likewise, where that cannot be tested: three decimals on a unit plane
SKETCHED, WINDOW = 16_000, 64  # positions in all, and in one local regression
FEWEST_WINDOWS = 3
SIGNIFICANT = 5.0  # standard deviations
NOTABLE = 0.005  # of the values' variation: a smaller change across a slab is not worth a dimension
SHEET_SITES, SHEET_NEIGHBOURS = 100, 24
SHEET = 0.03  # of a neighbourhood's extent: its scatter about a quadratic surface
TRACK = 0.1  # the width of the nearest few, over their length
CURVED = 0.04  # in radians: how far a quarter of the normals must be from the usual one
CURVED_SHEET = (
    "The samples lie on a curved sheet or line: trust only derivatives along it. Across it, "
    "derivatives are unknown, and so are the vorticity and the divergence."
)


def fitting_frame(
    samples: Samples, volumes: Volumes, anchors: Sequence[Floats], has_penalty: bool, team: Team
) -> tuple[Frame, list[str]]:
    """The cloud's frame, which leaves out a thin direction unless the flow varies along it.

    A cloud also keeps that direction if any of the `anchors` (m, d), which are the points of its
    constraints, lie off it. The texts tell the user what was left out.
    """
    points, bounds = samples.points, volumes.bounds
    whole = find_frame(points, bounds, team)
    main = whole.to_local(volumes.sketch.points[within(volumes.sketch.points, volumes.boxes[0])])
    if main.shape[1] <= len(main):
        return whole, []
    extents = whole.scale * np.sqrt(np.abs(lapack.eigvalsh(np.atleast_2d(np.cov(main)))))
    # The test sees neither scalars nor a wave, and a penalty on the slopes needs those across.
    is_testable = samples.scalars is None and samples.phase is None and not has_penalty
    anchors = [x for x in anchors if x.shape[1] == points.shape[1]]  # others are refused later
    for thin in np.flatnonzero(extents[:-1] < THIN * extents[1:])[::-1]:
        frame = find_frame(points, bounds, team, THIN * extents[thin + 1])
        if len(frame.axes) == len(whole.axes):
            break
        frame = replace(frame, thickness=_thickness(points, frame, team))
        if any(frame.distance_off(x).max() > 2 * frame.thickness for x in anchors):
            continue
        varies = None
        if is_testable:
            drawn = sketch(points, samples.values, samples.groups, SKETCHED, team)
            varies = _varies_across(drawn, frame)
        if varies is None:
            varies = extents[thin] > ROUNDED * extents[thin + 1]
        if not varies:
            shape = "plane" if len(frame.axes) == 2 else "line"
            return frame, [
                "The cloud is very thin, and is treated as flat: derivatives across it are 0. Its "
                f"samples lie within {frame.thickness * frame.scale:.2g} of one {shape}. "
                f"Divergence and curl are those within the {shape}."
            ]
    return whole, []


def _thickness(points: Floats, frame: Frame, team: Team) -> float:
    parts = team.map(lambda part: frame.distance_off(points[part]).max(), spans(len(points), 65536))
    return float(max(team.gather(max(parts, default=0.0))))


def _varies_across(drawn: Sketch, frame: Frame) -> bool | None:
    """Whether the values, or their scatter, depend on the offset from the frame's plane or line.

    In small windows, values and offsets each lose a quadratic along the cloud. What is left of the
    values is regressed on the offsets and their squares, in each window and in all together.
    With too few positions for that, the answer is None.
    """
    rows = np.arange(len(drawn.points))
    # The samples of one track share their offset and their noise. A few large groups do not.
    if drawn.groups is not None and len(np.unique(drawn.groups)) >= FEWEST_WINDOWS * WINDOW:
        rows = np.sort(np.unique(drawn.groups, return_index=True)[1])
    points, values = drawn.points[rows], drawn.values[rows]
    along = frame.to_local(points).T
    normals = lapack.svd(frame.axes)[2][len(frame.axes) :]
    offsets = (points - frame.origin) @ normals.T / frame.scale / frame.thickness
    values = tamed(values - np.median(values, axis=0), 30.0)
    windows = quick_tree(along[: len(along) // WINDOW + 1]).query(along)[1]
    scores, explained = [], 0.0
    for window in range(windows.max() + 1):
        own = windows == window
        if np.count_nonzero(own) < WINDOW // 4:
            continue
        terms = _less_quadratic(along[own], np.hstack([offsets[own], offsets[own] ** 2]))
        left = tamed(_less_quadratic(along[own], values[own]), 3.0)
        size = np.linalg.norm(left, axis=1, keepdims=True)
        left = np.hstack([left, size - size.mean()])
        products = (terms / (np.linalg.norm(terms, axis=0) + 1e-9)).T @ left
        explained += np.sum(products**2)
        scores.append(products / (np.sqrt((left**2).sum(axis=0) / (len(left) - 6)) + 1e-300))
    if len(scores) < FEWEST_WINDOWS:
        return None
    if explained < NOTABLE**2 * np.sum(values**2):
        return False
    together = np.abs(np.sum(scores, axis=0)) / np.sqrt(len(scores))
    apart = (np.sum(np.square(scores), axis=0) - len(scores)) / np.sqrt(2 * len(scores))
    return bool(max(together.max(), apart.max()) > SIGNIFICANT)


def _less_quadratic(x: Floats, values: Floats) -> Floats:
    """The residuals of values (m, c) about a least-squares quadratic in x (m, d)."""
    x = x - x.mean(axis=0)
    terms = Polynomials.of(x.shape[1], 2).values(x.T / (np.abs(x).max() + 1e-300)).T
    return values - terms @ lapack.lstsq(terms, values, rcond=1e-6)[0]


def is_curved_sheet(points: Floats) -> bool:
    """Whether most of a few random places (m, d) lie on surfaces that are not parallel planes.

    In two dimensions, the surfaces are lines.
    """
    dimension = points.shape[1]
    if dimension == 1 or len(points) < 10 * SHEET_NEIGHBOURS:
        return False
    normals = []
    for rows in quick_tree(points).query(points[:SHEET_SITES], SHEET_NEIGHBOURS)[1]:
        offsets = points[rows] - points[rows].mean(axis=0)
        axes = lapack.eigh(offsets.T @ offsets)[1]
        turned = offsets @ axes
        scatter = _less_quadratic(turned[:, 1:], turned[:, :1]).std()
        # Two or three tracks lie on some quadratic surface too.
        inner = lapack.svd(points[rows[1:5]] - points[rows[0]], compute_uv=False)
        is_track = dimension == 3 and inner[1] < TRACK * inner[0]
        if scatter < SHEET * turned[:, -1].std() and not is_track:
            normals.append(axes[:, 0])
    if len(normals) < SHEET_SITES / 2:
        return False
    usual = lapack.eigh(np.transpose(normals) @ normals)[1][:, -1]
    return bool(np.quantile(np.abs(normals @ usual), 0.25) < np.cos(CURVED))
