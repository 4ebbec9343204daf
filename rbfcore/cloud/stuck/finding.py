"""Brings the suspects before the voters, and marks the samples of those that are stuck."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from ...numerics.arrays import Bools, Floats, Ints
from ...parallel.team import Team
from ...wording import format_point, setting
from ..samples import Samples
from .suspects import (
    FEWEST_SAMPLES,
    PILE_EDGE,
    SPOT,
    TINY,
    Particles,
    ScaledCloud,
    clusters,
    find_piles,
    find_tracks,
    norm,
)
from .voters import CANDIDATES, MEMORY, VOTES, Voters

KNOT = 4.0  # how far from a stuck particle single samples are judged
FEWEST_PIECES = 5  # of a knot of short tracks; fewer meet by chance
PEER_CELLS = 30  # peers count within (this × samples)^(1/d): heavy ones are few and far between


@dataclass(frozen=True)
class Stuck:
    """`mask` covers this rank's rows. The rest is about all ranks."""

    mask: Bools
    particles: int = 0  # a broken track, or a knot of false tracks, counts once
    samples: int = 0
    worst: Floats | None = None  # the place of the particle with the most samples

    def warning(self, dropped: bool) -> str:
        assert self.worst is not None
        lead = (
            "Stuck particles spoil the statistics around them: they were left out."
            if dropped
            else f"Stuck particles bias the fit: drop them with {setting('reject', True)}. "
            "They spoil the statistics around them."
        )
        return (
            f"{lead} "
            f"{self.samples:,} samples in {self.particles:,} spot{'s' * (self.particles > 1)} "
            f"stand still while the flow passes by, most at {format_point(self.worst)}."
        )


def find_stuck(samples: Samples, team: Team) -> Stuck:
    """Takes a cloud without strays, which would coarsen the grid.

    Values count as a velocity if they have a component for each coordinate, and at most three.
    """
    mask = np.zeros(len(samples.points), dtype=bool)
    dimension = samples.points.shape[1]
    if not dimension <= samples.values.shape[1] <= 3:
        return Stuck(mask)
    cloud = ScaledCloud(replace(samples, values=samples.values[:, :dimension]), team)
    piles, tracks = find_piles(cloud), find_tracks(cloud, samples.groups)
    if tracks is None and not piles.resting.any():
        return Stuck(mask)
    voters = Voters(cloud, tracks)
    stuck = _stuck_piles(piles, voters)
    centres, counts = piles.centre[stuck], piles.count[stuck]
    if stuck.any():
        rows, distance, nearest = _near(cloud.x.T, centres)
        slow = norm(cloud.u.T[rows]) <= PILE_EDGE * piles.speed[stuck][nearest] + TINY
        mask[rows] = slow & (distance <= PILE_EDGE * piles.radius[stuck][nearest])
    if tracks is not None:
        stuck = _stuck_tracks(tracks, voters)
        mask |= stuck[tracks.labels]
        voters.keep(~stuck[voters.track])
        centres = np.vstack([centres, tracks.centre[stuck]])
        counts = np.append(counts, tracks.count[stuck])
    if not len(counts):
        return Stuck(mask)
    near = _near(voters.x, centres)[0]
    voters.keep(
        np.delete(np.arange(len(voters.x)), near[voters.lagging(voters.x[near], voters.u[near])])
    )
    rows, _, nearest = _near(cloud.x.T, centres)
    rest = rows[~mask[rows]]
    mask[rest] = voters.lagging(cloud.x.T[rest], cloud.u.T[rest])
    spots = clusters(centres, SPOT)
    sizes = cloud.sums(spots[nearest], spots.max() + 1, [mask[rows]])[0]
    worst = cloud.origin + cloud.size * np.average(centres, 0, counts * (spots == sizes.argmax()))
    return Stuck(mask, len(sizes), int(team.sum(np.count_nonzero(mask))), worst)


def _stuck_piles(piles: Particles, voters: Voters) -> Bools:
    suspects = piles.resting & voters.suspect(piles)
    stuck = voters.judge(piles, suspects, VOTES)
    # Without ids the nearest votes may all be of a few tracks, so a wider poll is heard too.
    stuck |= voters.judge(piles, suspects & (piles.count > MEMORY), CANDIDATES)
    return _unlike_peers(piles, stuck, voters)


def _stuck_tracks(tracks: Particles, voters: Voters) -> Bools:
    """Long tracks at rest, and knots of several tracks with no common drift."""
    stuck = voters.judge(tracks, (tracks.count > 1) & voters.suspect(tracks), VOTES)
    alone = _unlike_peers(tracks, stuck & tracks.resting, voters)
    stuck &= tracks.count < FEWEST_SAMPLES
    knots = clusters(tracks.centre[stuck], SPOT / 3)
    columns = (1, tracks.speed[stuck], *tracks.drift[stuck].T)
    sums = np.array([np.bincount(knots, tracks.count[stuck] * c) for c in columns])
    large = (sums[0] >= FEWEST_SAMPLES) & (np.bincount(knots) >= FEWEST_PIECES)
    stuck[stuck] = (large & (norm(sums[2:].T) <= sums[1] / 2 + TINY))[knots]
    return stuck | alone


def _unlike_peers(particles: Particles, stuck: Bools, voters: Voters) -> Bools:
    """Acquits those of whose peers a third are acquitted, until that spreads no further.

    In a pulsed or flapping jet many tracers rest, and some meet only moving voters by chance.
    A peer is about as heavy and as still, and lies among voters that are about as fast.
    """
    count, centre, speed = particles.count, particles.centre, particles.speed
    which, stuck = np.flatnonzero(stuck), stuck.copy()
    if not len(which):
        return stuck
    still = np.flatnonzero((particles.radius < SPOT) & (speed <= 2 * speed[which].max() + TINY))
    traffic = np.zeros(len(count))
    traffic[still] = norm(voters.u[voters.tree.query(centre[still], VOTES)[1]]).mean(axis=1)
    reach = (PEER_CELLS * count[which]) ** (1 / voters.cloud.dimension)
    around = cKDTree(centre[still]).query_ball_point(centre[which], reach)
    own = np.repeat(which, [len(others) for others in around])
    peer = still[np.concatenate(list(around)).astype(np.int64)]
    alike = (3 * count[peer] >= count[own]) & (speed[peer] <= 2 * speed[own] + TINY)
    alike &= 2 * traffic[peer] > traffic[own]
    own, peer = own[alike], peer[alike]
    while True:
        free = np.bincount(own, ~stuck[peer], len(stuck))
        acquitted = stuck & (free >= 2) & (3 * free >= np.bincount(own, None, len(stuck)))
        if not acquitted.any():
            return stuck
        stuck &= ~acquitted


def _near(x: Floats, places: Floats) -> tuple[Ints, Floats, Ints]:
    """The rows of x within `KNOT` of some place, how far the nearest is, and which it is."""
    distance, nearest = cKDTree(places).query(x, distance_upper_bound=KNOT)
    rows = np.flatnonzero(distance < KNOT)
    return rows, distance[rows], nearest[rows]
