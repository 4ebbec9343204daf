"""Pools the blocks and time steps of the input into one checked cloud."""

from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np

from rbfcore import InputError
from rbfcore.frontend import (
    Bools,
    Floats,
    Samples,
    Team,
    check_samples,
    cloud_extent,
    find_volumes,
    option,
)

from ..arrays import Findings, read_findings
from ..layout import Layout
from ..settings import NONE
from .copies import is_mesh, without_copies
from .frames import with_frames
from .noise import NOISE
from .piece import ROW_FIELDS, Extras, InputSettings, Piece, TrackSettings, read_piece
from .repeats import without_repeats
from .upstream import blocks, each_step

# Thinner than this share of its size is flat: what single precision leaves after a rotation.
FLAT = 1e-6
LEAST_FILLED = 0.1  # of the default grid, by the volumes in it
# What the PTV Reader found, and whoever gets the result must know too.
INHERITED = ("LengthUnit", "VelocityUnit", "ReaderWarnings")
ACCOUNT = ("Format", "FilesRead", "RowsInFiles", "RowsDropped", "ReaderNotes")  # of the reading


@dataclass(frozen=True, eq=False)
class Cloud:
    samples: Samples
    layout: Layout
    bounds: Floats  # (2, 3), of the default grid; low equals high where the cloud is flat
    findings: Findings
    warnings: list[str]
    quantiles: Floats  # (21, 3): along each axis, the ends of slabs that hold equally many samples


def read_cloud(
    algorithm: Any, settings: InputSettings, tracks: TrackSettings, extras: Extras, team: Team
) -> Cloud:
    """The samples are this rank's. All else is the same on every rank."""
    pieces: list[Piece] = []
    steps, meshes, inherited = list[int](), False, Findings()
    for step, (_, data) in enumerate(each_step(algorithm, team)):
        inherited = {k: v for k, v in read_findings(data).items() if k in INHERITED + ACCOUNT}
        pieces += [read_piece(block, settings, tracks, extras) for block in blocks(data)]
        steps += [step] * (len(pieces) - len(steps))
        meshes = meshes or any(map(is_mesh, blocks(data)))
    pieces, steps, repeated = without_repeats(pieces, steps, team)
    pieces = with_frames(pieces, steps, tracks.frame_array, team)
    # Pieces without rows tell every rank what the others hold.
    kinds = team.gather([piece.rows(slice(0)) for piece in pieces])
    row_steps = np.repeat(np.array(steps, np.int32), [len(piece.points) for piece in pieces])
    piece = without_copies(_pool([*chain(*kinds)], pieces), row_steps, meshes, team)
    del pieces, row_steps
    carried = [] if piece.carried is None else list(piece.carried.T)
    rows = check_samples(
        piece.points,
        piece.velocity,
        groups=piece.tracks,
        frames=piece.frames,
        weights=piece.weights,
        noise=piece.noise,
        phase=carried.pop(0) if extras.phase else None,
        scalars=dict(zip(extras.scalars, carried, strict=True)),
        team=team,
    )
    volumes = find_volumes(rows, team)
    box, stride = volumes.bounds, rows.count // 10_000 + 1
    some = np.concatenate(team.gather(rows.points[::stride][volumes.inside[::stride]]))
    axes = _extended_axes(volumes.boxes[0], box)
    layout, columns = _layout(axes, piece, np.any(team.gather(rows.values.any(axis=0)), axis=0))
    points, velocity = _columns(rows.points, axes), _columns(rows.values, columns)
    noise = None if rows.noise is None else _columns(rows.noise, columns)
    samples = replace(rows, points=points, values=velocity, noise=noise)
    bounds = np.tile(box.mean(axis=0), (2, 1))
    warnings = list(piece.warnings)
    bounds[:, axes] = _box_to_show(volumes.boxes[:, :, axes], box[:, axes], warnings)
    if repeated:
        warnings.append(
            f"Static data in the time series was counted once: check the input. {repeated:,} rows "
            "repeat those of an earlier time step."
        )
    if rows.dropped:
        total = team.sum(len(piece.points))
        warnings.append(f"Dropped {rows.dropped} of {total} samples, which hold NaN or infinity.")
    findings: Findings = {
        **team.gather(inherited)[0],
        **piece.sources,
        "TimeStepsPooled": step + 1,
        "SamplesUsed": rows.count,
        "SamplesDropped": rows.dropped,
        "SamplesRepeated": repeated,
        "InputWarnings": "\n".join(warnings) or NONE,
    }
    return Cloud(
        samples,
        layout,
        bounds,
        findings,
        warnings,
        np.quantile(some, np.linspace(0, 1, 21), axis=0),
    )


def _columns(array: Floats, columns: list[int]) -> Floats:
    return array if columns == list(range(array.shape[1])) else array.take(columns, axis=1)


def _pool(pieces: list[Piece], own: list[Piece]) -> Piece:
    """The rows of `own`, with the description of all ranks' `pieces`."""
    if not pieces:
        raise InputError("The input has no points: give a particle cloud or a table of one.")
    first = pieces[0]
    for piece in pieces:
        if _contents(piece) != _contents(first):
            raise InputError(
                "The blocks or time steps differ: extract those that match. They hold "
                f"{first.sources} and {piece.sources}."
            )
    warnings = [text for piece in pieces for text in piece.warnings]
    if len({piece.noise is None for piece in pieces}) > 1:
        warnings.append(f"{NOISE} is not used, as not all blocks hold it: give {option('noise')}.")
        first = first._replace(noise=None)

    def join(name: str) -> Any:
        if getattr(first, name) is None:
            return None
        arrays = [getattr(piece, name) for piece in own or [first]]
        return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)

    return first._replace(
        **{name: join(name) for name in ROW_FIELDS},
        sources={k: "; ".join(dict.fromkeys(p.sources[k] for p in pieces)) for k in first.sources},
        warnings=list(dict.fromkeys(warnings)),
    )


def _contents(piece: Piece) -> object:
    return piece.directions or list(range(piece.velocity.shape[1])), piece.tracks is None


def _extended_axes(largest: Floats, box: Floats) -> list[int]:
    """Judged by the size of the `largest` volume, as a distant one would make it look flat."""
    return np.flatnonzero(box[1] - box[0] > FLAT * np.ptp(largest, axis=0).max()).tolist()


def _box_to_show(boxes: Floats, whole: Floats, warnings: list[str]) -> Floats:
    """The `whole` box around the volumes (k, 2, d), or the first if that would be nearly empty."""
    sides = np.ptp(boxes, axis=1) / np.ptp(whole, axis=0)
    if sides.prod(axis=1).sum() >= LEAST_FILLED or not sides[0].all():
        return whole
    warnings.append(
        f"The default grid shows one of {len(boxes)} distant volumes: for another, give "
        f"{option('sampling_bounds')}. All are fitted. {cloud_extent(whole)}"
    )
    return boxes[0]


def _layout(axes: list[int], piece: Piece, nonzero: Bools) -> tuple[Layout, list[int]]:
    """The layout, and the column of the velocity for each of its components."""
    given = piece.directions
    if given is None:  # an array of one or two components lies along the cloud
        given = axes if len(nonzero) == len(axes) else list(range(len(nonzero)))
    if missing := [axis for axis in axes if axis not in given]:
        raise InputError(
            f"The points extend along {'xyz'[missing[0]]}, but not the velocity: give "
            f"{option('uvw'[missing[0]] + '_column')}, or a vector as {option('velocity_array')}. "
            f"The velocity is now {piece.sources['VelocitySource']}."
        )
    # VTK pads planar vectors with zeros, which are no measurement.
    across = [a for a in given if a not in axes and nonzero[given.index(a)]]
    return Layout(axes, axes + across), [given.index(axis) for axis in axes + across]
