"""What is told of the whole grid, although each rank makes only a piece."""

import json

import numpy as np

from rbfcore.frontend import Bools, Floats, Ints, Team

from .arrays import Findings
from .grid import Grid
from .image import main_array
from .summary import Lines, summarise, with_unit

RESOLUTIONS = {"MeanVelocityResolution": "mean", "ReynoldsStressResolution": "stress"}
MOST_NODES = 100_000  # enough for percentiles
# ParaView's slice display paints masked nodes, so it is the first picture only where they are few,
LEAST_VALID = 0.9
# and where it holds this much of the variance in the whole volume.
LEAST_VARIANCE = 0.25


def survey(
    whole: Grid, part: Grid, arrays: dict[str, Floats], valid: Bools, found: Findings, team: Team
) -> Findings:
    """The summary and, unless only a part of the grid was asked for, what holds for all of it."""
    nodes = np.full(whole.shape, -1, dtype=np.int8)
    for piece, mask in team.gather((part, valid)):
        nodes[piece.slices] = mask.reshape(piece.shape, order="F")
    ids = whole.ids_of(part)
    # In irrational steps, which keep pace with no row of the grid.
    share = MOST_NODES / max(int(np.count_nonzero(nodes > 0)), 1)
    rows = np.flatnonzero(valid & (ids * np.sqrt(2) % 1 < share))
    own = {name: arrays[name][rows] for name in RESOLUTIONS if name in arrays}
    colour = arrays[main_array(arrays)][rows]
    own["colour"] = colour if colour.ndim == 1 else np.linalg.norm(colour, axis=1)
    ids, some = _joined(ids[rows], own, team)
    lines = _resolutions(some, found) if len(ids) else []
    if nodes.min() < 0:
        return {"Summary": summarise(found, lines)}
    lines.append(("Grid", f"{' x '.join(map(str, whole.shape))} nodes, {nodes.mean():.1%} valid"))
    return {
        "ValidFraction": float(nodes.mean()),
        "Summary": summarise(found, lines),
        "FirstPicture": json.dumps(_first_picture(nodes, ids, some["colour"])),
    }


def _joined(ids: Ints, own: dict[str, Floats], team: Team) -> tuple[Ints, dict[str, Floats]]:
    """Of all ranks, and once for each node: pieces share those along their cuts."""
    parts = team.gather((ids, own))
    ids, first = np.unique(np.concatenate([part[0] for part in parts]), return_index=True)
    return ids, {name: np.concatenate([part[1][name] for part in parts])[first] for name in own}


def _resolutions(some: dict[str, Floats], found: Findings) -> Lines:
    lines = []
    for name in filter(some.__contains__, RESOLUTIONS):
        low, middle, high = np.percentile(some[name], [5, 50, 95])
        text = f"{with_unit(middle, found)} (90% of nodes: {low:.3g} to {high:.3g})"
        lines.append(("Resolution", f"{RESOLUTIONS[name]} {text}"))
    return lines


def _first_picture(nodes: Ints, ids: Ints, colour: Floats) -> dict[str, object]:
    """The plane that faces a new camera, through the middle of what stands out; or the volume."""
    if min(nodes.shape) == 1 or not len(ids) or not np.ptp(colour):
        return {"kind": "Surface"}
    levels, background = ids // nodes[:, :, 0].size, np.median(colour)
    level = round(np.average(levels, weights=(colour - background) ** 2))
    cut = colour[levels == level]
    if (
        nodes[:, :, level].mean() >= LEAST_VALID
        and len(cut)
        and cut.var() >= LEAST_VARIANCE * colour.var()
    ):
        return {"kind": "Slice", "level": level}
    low = colour.min() if nodes.all() else min(colour.min(), 0)  # masked nodes hold zeros
    high = colour.max() if nodes.all() else max(colour.max(), 0)
    return {
        "kind": "Volume",
        "background": round(float((background - low) / (high - low)), 2),
    }
