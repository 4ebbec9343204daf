"""Finds stuck particles: those that stand still where the tracks around them pass by.

A speck on a window is seen in every frame, so it outweighs the tracers near it and draws any fit
to itself. Hence it is judged before the fit, and by votes instead of samples:

1. The *suspects* are slow tracks, and piles of samples in one spot, whatever their labels.
2. The *voters* are the nearest other tracks: one vote for a track, at most one for a grid cell.
3. A trimmed linear regression of their velocities gives the *stream* at the suspect, which goes
   to zero at a wall or in a vortex's core. Its residuals are turbulence and noise.
4. A suspect with voters on all sides is stuck if it lags far outside their scatter, or rests for
   longer than turbulence can explain.
5. Where its like are acquitted, the fluid is still at times, and so it is acquitted too.
6. False tracks come in knots, so single samples that lag beside a stuck particle go with it.

The constants were set on advected tracers and on the orifice's knot. In doubt, they acquit.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from ..arrays import Bools, Floats, Ints
from ..engine.blocks import compact
from ..samples import Samples, extent, format_point
from ..team import Team, spans

# Lengths are in cells of a grid that has about one cell for each sample.
MOST_CELLS = 2048  # along an axis, like a camera's pixels: finer cells would cut up the jitter
BLOCK_CELLS, BLOCK_VOTERS = 64, 16  # in a block, whose averages tell cheaply what is usual nearby
SPOT = 2.0  # the gap that parts two particles; over the dimension, the largest radius of one
KNOT = 4.0  # how far from a stuck particle single samples are judged
POINT, TINY = 1e-3, 1e-9  # a radius and a speed that are as good as zero

PILE_CONTRAST = 3  # a pile's cells hold this many times the usual samples
PILE_EDGE = 4  # times a pile's typical radius and speed, to take in all of Gaussian jitter
FEWEST_TRACKS = 50  # fewer groups cannot supply the votes, and may well be blocks of frames
FEWEST_SAMPLES = 20  # of a stuck particle or a knot; fewer are mere spurious vectors

FEWEST_PIECES = 5  # of a knot of short tracks; fewer meet by chance
TRUSTED_LENGTH = 12  # false tracks are mostly shorter, and in a knot would outvote the true ones
MOST_VOTERS = 100_000  # bounds the time, and what the ranks exchange
CANDIDATES = 96  # the nearest voters, among which a track may appear several times
BATCH = 1024  # polls at a time
VOTES, FEWEST_VOTES = 24, 10  # to find four coefficients and a scatter
TRIMMED = 0.3  # the share of the votes that may be other specks, or junk

SLOW = 1 / 3  # of the stream: at most this for a stuck drift, and twice this for its noise
LAG, KNOT_LAG = 5.0, 3.0  # times the scatter: beyond the lulls of turbulence, and beyond most
SURROUNDED = 1.0  # squared Mahalanobis distance from the voters; on a flat wall it is 2.5 to 3
PEER_CELLS = 30  # peers count within (this × samples)^(1/d): heavy ones are few and far between
MEMORY = 50  # frames for which a tracer is taken to keep its velocity
FALSE_ALARMS = 1e-3  # the chance that some tracer of a cloud may rest as long as a speck


@dataclass(frozen=True)
class Stuck:
    """`mask` covers this rank's rows. The rest is about all ranks."""

    mask: Bools
    particles: int = 0  # a broken track, or a knot of false tracks, counts once
    samples: int = 0
    worst: Floats | None = None  # the place of the particle with the most samples

    def warning(self, dropped: bool) -> str:
        assert self.worst is not None
        remedy = "they were left out" if dropped else "turn on reject to drop them"
        return (
            f"Stuck particles spoil the statistics around them: {remedy}. "
            f"{self.samples:,} samples in {self.particles:,} spot{'s' * (self.particles > 1)} "
            f"stand still while the flow passes by, most at {format_point(self.worst)}."
        )


@dataclass(frozen=True)
class _Particles:
    """Averages over the samples of each track or pile, on all ranks."""

    count: Floats
    centre: Floats  # (m, d)
    radius: Floats  # rms
    drift: Floats  # (m, d), the mean velocity
    speed: Floats  # rms
    labels: Ints  # the particle of each of the rows that were averaged

    @property
    def resting(self) -> Bools:
        """Whether its velocities are noise about zero, within 3.5 standard errors."""
        error = self.speed / np.sqrt(np.maximum(self.count, 1))
        return (self.count >= FEWEST_SAMPLES) & (_norm(self.drift) <= 3.5 * error + TINY)


def find_stuck(samples: Samples, team: Team) -> Stuck:
    """Takes int64 `groups` or none, and a cloud without strays, which would coarsen the grid.

    Values count as a velocity only if they have one component for each coordinate.
    """
    mask = np.zeros(len(samples.points), dtype=bool)
    if samples.values.shape[1] != samples.points.shape[1]:
        return Stuck(mask)
    cloud = _Cloud(samples, team)
    piles, tracks = _find_piles(cloud), _find_tracks(cloud, samples.groups)
    if tracks is None and not piles.resting.any():
        return Stuck(mask)
    voters = _Voters(cloud, tracks)
    stuck = _stuck_piles(piles, voters)
    centres, counts = piles.centre[stuck], piles.count[stuck]
    if stuck.any():
        rows, distance, nearest = _near(cloud.x.T, centres)
        slow = _norm(cloud.u.T[rows]) <= PILE_EDGE * piles.speed[stuck][nearest] + TINY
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
    for part in spans(len(rest), BATCH):
        mask[rest[part]] = voters.lagging(cloud.x.T[rest[part]], cloud.u.T[rest[part]])
    spots = _clusters(centres, SPOT)
    sizes = cloud.sums(spots[nearest], spots.max() + 1, [mask[rows]])[0]
    worst = cloud.origin + cloud.size * np.average(centres, 0, counts * (spots == sizes.argmax()))
    return Stuck(mask, len(sizes), int(team.sum(np.count_nonzero(mask))), worst)


class _Cloud:
    """The samples, (d, n), in units of the top velocity and of cells that hold one on average."""

    def __init__(self, samples: Samples, team: Team) -> None:
        self.team, self.count = team, samples.count
        self.x, self.u = samples.points.T.copy(), samples.values.T.copy()
        low, high = extent(self.x.T, team)
        sides = np.sort(high - low)[::-1] / (high - low).max()
        # The largest of these leaves out the axes along which the cloud is thinner than a cell.
        sizes = (np.cumprod(sides) / self.count) ** (1 / np.arange(1, len(sides) + 1))
        self.size = max(sizes.max(), 1 / MOST_CELLS) * (high - low).max()
        self.dimension = int(sizes.argmax()) + 1
        self.side = round(BLOCK_CELLS ** (1 / self.dimension))
        self.origin = low - self.size / np.pi  # so that gridded data avoid the cells' faces
        self.shape = ((high - self.origin) / self.size + 1e-6).astype(np.int64) + 1
        self.x -= self.origin[:, None]
        self.x /= self.size
        self.u /= np.abs(extent(self.u.T, team)).max() or 1.0
        self.cell = np.ravel_multi_index(tuple(self.x.astype(np.int32)), self.shape)

    def sums(self, labels: Ints, size: int, columns: list[Floats | None]) -> Floats:
        return self.team.sum([np.bincount(labels, c, size).astype(float) for c in columns])

    def average(self, rows: Ints | slice, labels: Ints, size: int) -> _Particles:
        x, u = self.x[:, rows], self.u[:, rows]
        squares = (np.einsum("dn,dn->n", a, a) for a in (u, x))
        sums = self.sums(labels, size, [None, *squares, *x, *u])
        means = sums / np.maximum(sums[0], 1)
        centre, drift = np.split(means[3:].T, 2, axis=1)
        radius = np.sqrt(np.maximum(means[2] - _norm(centre) ** 2, POINT**2))
        return _Particles(sums[0], centre, radius, drift, np.sqrt(means[1]), labels)


def _find_piles(cloud: _Cloud) -> _Particles:
    """Joins the cells that are far fuller than their block, and than the median occupied cell."""
    counts = cloud.team.sum(np.bincount(cloud.cell, minlength=cloud.shape.prod()))
    occupied = np.cumsum(np.bincount(counts)[1:])
    median = 1 + np.searchsorted(occupied, occupied[-1] / 2)  # so a grid's nodes are no piles
    cells = np.flatnonzero(counts >= PILE_CONTRAST * (median + 1))
    corners = np.array(np.unravel_index(cells, cloud.shape))
    blocks = counts.reshape(cloud.shape)
    for axis, length in reversed(list(enumerate(cloud.shape))):
        blocks = np.add.reduceat(blocks, np.arange(0, length, cloud.side), axis)
    full = counts[cells] >= PILE_CONTRAST * (blocks[tuple(corners // cloud.side)] / BLOCK_CELLS + 1)
    table = np.full(len(counts), -1, np.int32)
    table[cells[full]] = _clusters(corners.T[full], 1.8)  # cells that share a corner
    rows, size = np.flatnonzero(table[cloud.cell] >= 0), table.max() + 1
    for _ in range(3):  # Sheds the tracers that cross the pile: they barely move geometric means.
        labels = table[cloud.cell[rows]]
        offsets = cloud.x[:, rows].T - cloud.average(rows, labels, size).centre[labels]
        logs = np.log([_norm(cloud.u[:, rows].T) + TINY, _norm(offsets) + POINT])
        sums = cloud.sums(labels, size, [None, *logs])[:, labels]
        rows = rows[(logs <= sums[1:] / sums[0] + np.log(PILE_EDGE)).all(axis=0)]
    return cloud.average(rows, table[cloud.cell[rows]], size)


def _find_tracks(cloud: _Cloud, groups: Ints | None) -> _Particles | None:
    if groups is None:
        return None
    if groups.min(initial=0) >= 0:
        own, slots = compact(groups, int(groups.max(initial=0)) + 1)
    else:
        own, slots = np.unique(groups, return_inverse=True)
    ids = own if cloud.team.size == 1 else np.unique(np.concatenate(cloud.team.gather(own)))
    if not FEWEST_TRACKS <= len(ids) < cloud.count:
        return None
    return cloud.average(slice(None), np.searchsorted(ids, own)[slots], len(ids))


class _Voters:
    """A draw of the samples, at most one in a cell, and of the longer tracks. On every rank."""

    def __init__(self, cloud: _Cloud, tracks: _Particles | None) -> None:
        self.cloud, self.tracks = cloud, tracks
        # Late digits of the sample, which depend neither on its row nor on the units.
        factors = 997 * np.sqrt([[2, 3, 5], [7, 11, 13]])[:, : len(cloud.x)]
        lots = factors[0] @ cloud.x + factors[1] @ cloud.u
        lots -= np.floor(lots)
        rows = np.flatnonzero(lots < MOST_VOTERS / cloud.count)
        track = cloud.cell[rows] if tracks is None else tracks.labels[rows]
        own = cloud.x[:, rows].T, cloud.u[:, rows].T, cloud.cell[rows], lots[rows], track
        x, u, cell, lots, track = map(np.concatenate, zip(*cloud.team.gather(own), strict=True))
        trust = 0 * lots if tracks is None else np.minimum(tracks.count[track], TRUSTED_LENGTH)
        order = np.lexsort((track, cell * (TRUSTED_LENGTH + 1) - trust + lots))
        order = order[np.diff(cell[order], prepend=-1) > 0]
        self.x, self.u, self.track = x, u, track
        self.keep(order[trust[order] >= np.median(trust[order])])

    def keep(self, which: Ints | Bools) -> None:
        self.x, self.u, self.track = self.x[which], self.u[which], self.track[which]
        self.tree = cKDTree(self.x, balanced_tree=False, compact_nodes=False)

    def suspect(self, particles: _Particles) -> Bools:
        """Which are slow beside their block's voters, or have too few there. This saves time."""
        cells = BLOCK_VOTERS * self.cloud.count / len(self.x)
        side = round(cells ** (1 / self.cloud.dimension))
        shape = self.cloud.shape // side + 1
        theirs, own = (
            np.ravel_multi_index(tuple((x.T / side).astype(np.int32)), shape)
            for x in (self.x, particles.centre)
        )
        columns = (None, _norm(self.u) ** 2, *self.u.T)
        sums = np.array([np.bincount(theirs, c, shape.prod()) for c in columns])[:, own]
        count, energy, flow = sums[0], sums[1], _norm(sums[2:].T)
        squares = count * particles.speed**2
        lags = (2 * flow**2 > count * energy) & (2 * count * _norm(particles.drift) < flow)
        return (
            (count < 3) | (lags & (squares < energy)) | (particles.resting & (4 * squares < energy))
        )

    def judge(self, particles: _Particles, suspects: Bools, votes: int) -> Bools:
        """Which suspects lag behind a steady stream, or rest for too long."""
        small = particles.radius < SPOT / self.cloud.dimension
        which = np.flatnonzero(suspects & small & (len(self.x) > VOTES))
        parts = [which[part] for part in spans(len(which), BATCH)]
        verdicts = self.cloud.team.share(lambda part: self._verdict(particles, part, votes), parts)
        stuck = np.zeros_like(suspects)
        stuck[which] = np.concatenate([stuck[:0], *verdicts])
        return stuck

    def lagging(self, x: Floats, u: Floats) -> Bools:
        """Which single samples fail to go along with the stream."""
        near, valid = self._poll(x, np.zeros(len(x)), np.full(len(x), -1), VOTES)
        flow, scatter, trend, _ = _regress(self.x[near] - x[:, None], self.u[near], valid)
        stream = _norm(flow)
        behind = (u * flow).sum(axis=1) < stream**2 / 2
        through = (valid.sum(axis=1) >= FEWEST_VOTES) & (stream > 2 * trend)
        return through & behind & (_norm(u - flow) > KNOT_LAG * scatter) & (_norm(u) < stream)

    def _poll(self, x: Floats, radius: Floats, own: Ints, votes: int) -> tuple[Ints, Bools]:
        """The nearest voters beyond `radius` and not of track `own`, and which of them count."""
        distance, near = self.tree.query(x, min(CANDIDATES, len(self.x)))
        track = self.track[near]
        valid = (track != own[:, None]) & (distance > radius[:, None])
        rows, order = np.arange(len(x))[:, None], np.argsort(track, kind="stable")
        valid[rows, order] &= np.diff(track[rows, order], prepend=-1) > 0  # a track's nearest
        first = np.argsort(~valid, kind="stable")[:, :votes]
        return near[rows, first], valid[rows, first]

    def _verdict(self, particles: _Particles, which: Ints, votes: int) -> Bools:
        count, x, radius = particles.count[which], particles.centre[which], particles.radius[which]
        drift, speed = _norm(particles.drift[which]), particles.speed[which]
        if particles is self.tracks:
            near, valid = self._poll(x, 0 * radius, which, votes)
            # Its places must stand still too, or the values may be no velocity.
            pace = _quantile((particles.radius / particles.count)[self.track[near]], valid, 0.5)
            valid &= (radius / count < SLOW / 2 * pace)[:, None]
        else:
            near, valid = self._poll(x, PILE_EDGE * radius, np.full(len(x), -1), votes)
        flow, scatter, trend, leverage = _regress(self.x[near] - x[:, None], self.u[near], valid)
        stream, speeds = _norm(flow), _norm(self.u[near])
        surrounded = (valid.sum(axis=1) >= FEWEST_VOTES) & (leverage < SURROUNDED)
        slowed = valid & (speeds > 2 * speed[:, None]) & (speeds < 2 * SLOW * stream[:, None])
        # Slow ones among the nearest votes show a pocket, or a thin body, that the fit passes over.
        # A brief rest, with no knot to back it, is excused by a single one.
        brief = (count >= FEWEST_SAMPLES) & (count <= MEMORY)
        pocket = slowed[:, : votes // 4].mean(axis=1) > np.where(brief, 0, TRIMMED)
        through = stream > 2 * trend  # else the stream may end among the voters
        slow = through & (drift < SLOW * stream) & (speed < 2 * SLOW * stream)
        lags = slow & (stream - drift > LAG * scatter)

        # A tracer is slower than a share s of the usual speed with a chance of about s^d. That is
        # drawn once for its drift, and again for its speed whenever it has forgotten its past.
        usual = np.minimum(np.hypot(stream, scatter), 2 * _quantile(speeds, valid, 0.25)) + TINY
        shares = np.log((np.array([drift + speed / np.sqrt(count), speed]) + TINY) / usual)
        log_chance = self.cloud.dimension * (shares[0] + count / MEMORY * shares[1])
        rare = log_chance < np.log(FALSE_ALARMS * count / self.cloud.count)
        turbulent = through | (trend < 0.75 * scatter)  # else the scatter may be curvature
        calm = (turbulent & (speed < SLOW * usual)) | (slow & (stream > 2 * scatter))
        return surrounded & ~pocket & (lags | (particles.resting[which] & calm & rare))


def _stuck_piles(piles: _Particles, voters: _Voters) -> Bools:
    suspects = piles.resting & voters.suspect(piles)
    stuck = voters.judge(piles, suspects, VOTES)
    # Without ids the nearest votes may all be of a few tracks, so a wider poll is heard too.
    stuck |= voters.judge(piles, suspects & (piles.count > MEMORY), CANDIDATES)
    return _unlike_peers(piles, stuck, voters)


def _stuck_tracks(tracks: _Particles, voters: _Voters) -> Bools:
    """Long tracks at rest, and knots of several tracks with no common drift."""
    stuck = voters.judge(tracks, (tracks.count > 1) & voters.suspect(tracks), VOTES)
    alone = _unlike_peers(tracks, stuck & tracks.resting, voters)
    stuck &= tracks.count < FEWEST_SAMPLES
    knots = _clusters(tracks.centre[stuck], SPOT / 3)
    columns = (1, tracks.speed[stuck], *tracks.drift[stuck].T)
    sums = np.array([np.bincount(knots, tracks.count[stuck] * c) for c in columns])
    large = (sums[0] >= FEWEST_SAMPLES) & (np.bincount(knots) >= FEWEST_PIECES)
    stuck[stuck] = (large & (_norm(sums[2:].T) <= sums[1] / 2 + TINY))[knots]
    return stuck | alone


def _unlike_peers(particles: _Particles, stuck: Bools, voters: _Voters) -> Bools:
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
    traffic[still] = _norm(voters.u[voters.tree.query(centre[still], VOTES)[1]]).mean(axis=1)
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


def _regress(x: Floats, u: Floats, valid: Bools) -> tuple[Floats, Floats, Floats, Floats]:
    """Trimmed linear regressions of u on x, both (m, votes, d).

    Gives the value at x = 0, the rms of the residuals and of the trend, and the leverage of x = 0.
    """
    dimension = x.shape[2]
    medians = np.column_stack([_quantile(u[..., i], valid, 0.5) for i in range(dimension)])
    residual = _norm(u - medians[:, None])
    for _ in range(3):
        kept = valid & (residual <= 2 * _quantile(residual, valid, 1 - TRIMMED)[:, None] + TINY)
        count = np.maximum(kept.sum(axis=1), 1)
        weights = (kept / count[:, None])[:, None]
        centre, mean = weights @ x, weights @ u
        weighted = weights * (x - centre).swapaxes(1, 2)
        covariance = weighted @ (x - centre)
        ridge = 1e-4 * np.trace(covariance, axis1=1, axis2=2) + TINY  # for flat clouds
        inverse = np.linalg.inv(covariance + ridge[:, None, None] * np.eye(dimension))
        gradient = inverse @ (weighted @ u)
        trend = (x - centre) @ gradient
        residual = _norm(u - mean - trend)
    scatter = _norm(kept * residual) / np.sqrt(np.maximum(count - dimension - 1, 1))
    change = _norm(kept * _norm(trend)) / np.sqrt(count)
    leverage = (centre @ inverse * centre).sum(axis=(1, 2))
    return (mean - centre @ gradient)[:, 0], scatter, change, leverage


def _quantile(values: Floats, valid: Bools, share: float) -> Floats:
    ordered = np.sort(np.where(valid, values, values.max(initial=0)), axis=1)
    return ordered[np.arange(len(values)), (share * valid.sum(axis=1)).astype(np.int64)]


def _near(x: Floats, places: Floats) -> tuple[Ints, Floats, Ints]:
    """The rows of x within `KNOT` of some place, how far the nearest is, and which it is."""
    distance, nearest = cKDTree(places).query(x, distance_upper_bound=KNOT)
    rows = np.flatnonzero(distance < KNOT)
    return rows, distance[rows], nearest[rows]


def _clusters(places: Floats, reach: float) -> Ints:
    pairs = cKDTree(places).query_pairs(reach, output_type="ndarray")
    links = coo_matrix((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(places),) * 2)
    return connected_components(links, directed=False)[1]


def _norm(vectors: Floats) -> Floats:
    return np.sqrt(np.einsum("...i,...i->...", vectors, vectors))
