"""Pools the blocks and time steps of the input into one checked cloud."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rbfcore import InputError
from rbfcore.arrays import Floats
from rbfcore.samples import Samples, check_samples
from rbfcore.support import cloud_bounds

from ..arrays import Findings
from ..layout import Layout
from .piece import InputSettings, Piece, TrackSettings, read_piece
from .upstream import blocks, fetch, time_steps

# Thinner than this share of its size is flat: what single precision leaves after a rotation.
FLAT = 1e-6


@dataclass(frozen=True, eq=False)
class Cloud:
    samples: Samples
    layout: Layout
    bounds: Floats  # (2, 3), without strays; low equals high where the cloud is flat
    findings: Findings
    warnings: list[str]


def read_cloud(algorithm: Any, settings: InputSettings, tracks: TrackSettings) -> Cloud:
    times: list[Any] = time_steps(algorithm) or [None]
    pieces = []
    for step, time in enumerate(times):
        algorithm.report(step / len(times), "Reading particles")
        pieces += [read_piece(block, settings, tracks) for block in blocks(fetch(algorithm, time))]
    piece = _pool(pieces)
    rows = check_samples(piece.points, piece.velocity, groups=piece.tracks, weights=piece.weights)
    axes = _extended_axes(rows.points)
    layout, columns = _layout(axes, piece, rows.values)
    points, velocity = rows.points.take(axes, axis=1), rows.values.take(columns, axis=1)
    samples = Samples(points, velocity, rows.weights, rows.groups, rows.count, rows.dropped)
    bounds = np.tile(rows.points[0], (2, 1))
    bounds[:, axes] = cloud_bounds(points)
    findings: Findings = {
        **piece.sources,
        "TimeStepsPooled": len(times),
        "SamplesUsed": rows.count,
        "SamplesDropped": rows.dropped,
    }
    warnings = list(piece.warnings)
    if rows.dropped:
        warnings.append(
            f"Dropped {rows.dropped} of {len(piece.points)} samples, which hold NaN or infinity."
        )
    return Cloud(samples, layout, bounds, findings, warnings)


def _pool(pieces: list[Piece]) -> Piece:
    if not pieces:
        raise InputError("The input has no points: select a particle cloud or a table of one.")
    first = pieces[0]
    for piece in pieces:
        if _contents(piece) != _contents(first):
            raise InputError(
                f"The blocks or time steps differ in what they hold, {first.sources} and "
                f"{piece.sources}: extract the blocks that match."
            )

    def join(name: str) -> Any:
        arrays = [getattr(piece, name) for piece in pieces]
        return arrays[0] if len(arrays) == 1 or arrays[0] is None else np.concatenate(arrays)

    return first._replace(
        **{name: join(name) for name in ("points", "velocity", "tracks", "weights")},
        sources={k: "; ".join(dict.fromkeys(p.sources[k] for p in pieces)) for k in first.sources},
        warnings=list(dict.fromkeys(text for piece in pieces for text in piece.warnings)),
    )


def _contents(piece: Piece) -> object:
    return piece.directions or list(range(piece.velocity.shape[1])), piece.tracks is None


def _extended_axes(points: Floats) -> list[int]:
    # The size leaves out the tails, or one stray would make the other axes look flat.
    size = np.ptp(np.quantile(points[:: len(points) // 10_000 + 1], [0.2, 0.8], axis=0), axis=0)
    return [axis for axis, x in enumerate(points.T) if np.ptp(x) > FLAT * size.max()]


def _layout(axes: list[int], piece: Piece, velocity: Floats) -> tuple[Layout, list[int]]:
    """The layout, and the column of `velocity` for each of its components."""
    given = piece.directions
    if given is None:  # an array of one or two components lies along the cloud
        given = axes if velocity.shape[1] == len(axes) else list(range(velocity.shape[1]))
    if missing := [axis for axis in axes if axis not in given]:
        raise InputError(
            f"The points extend along {'xyz'[missing[0]]}, but the velocity "
            f"({piece.sources['VelocitySource']}) has no such component: "
            f"select a vector as Velocity Array, or set {'UVW'[missing[0]]} Column."
        )
    # VTK pads planar vectors with zeros, which are no measurement.
    across = [a for a in given if a not in axes and velocity[:, given.index(a)].any()]
    return Layout(axes, axes + across), [given.index(axis) for axis in axes + across]
