"""Leaves out samples that another MPI rank holds too, although they are not marked as ghosts."""

import hashlib
from typing import Any

import numpy as np

from rbfcore.frontend import Ints, Team, place_codes

from .piece import Piece


def is_mesh(block: Any) -> bool:
    """Whether cells join its points: the pieces of such data share the points along their cuts."""
    return block.IsA("vtkDataSet") and block.GetNumberOfCells() > 0 and block.GetMaxCellSize() > 1


def without_copies(piece: Piece, steps: Ints, is_from_mesh: bool, team: Team) -> Piece:
    """Copies come from cut meshes, and from sources that give every rank everything.

    Otherwise equal rows are separate measurements, and all count, as they do on one rank. So do
    those of different time steps: `steps` has that of each row.
    """
    if team.size == 1:
        return piece
    digest = hashlib.sha256(piece.points.tobytes())
    digest.update(piece.velocity.tobytes())
    digest.update(steps.tobytes())
    digests = [d for d in team.gather(digest.digest() if len(piece.points) else None) if d]
    if not any(team.gather(is_from_mesh)) and len(set(digests)) == len(digests):
        return piece
    # Equal rows meet on one rank, which lets the lowest of their holders keep them.
    judge = place_codes(piece.points) % team.size
    sent = [np.flatnonzero(judge == rank) for rank in range(team.size)]
    parcels = team.send(
        [np.c_[piece.points[rows], piece.velocity[rows], steps[rows]] for rows in sent]
    )
    sizes = [len(parcel) for parcel in parcels]
    holders = np.repeat(np.arange(team.size), sizes)
    _, first, same = np.unique(np.vstack(parcels), axis=0, return_index=True, return_inverse=True)
    verdicts = np.split(holders == holders[first][same.ravel()], np.cumsum(sizes)[:-1])
    kept = np.empty(len(judge), dtype=bool)
    kept[np.concatenate(sent)] = np.concatenate(team.send(verdicts))
    return piece.rows(kept)
