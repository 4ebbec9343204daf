"""The tracks around a suspect, and their verdict on it."""

import numpy as np

from ...numerics import lapack
from ...numerics.arrays import Bools, Floats, Ints
from ...numerics.cells import Cells
from ...numerics.search import quick_tree
from ...parallel.team import even_spans, spans
from .suspects import FEWEST_SAMPLES, PILE_EDGE, SPOT, TINY, Particles, ScaledCloud, norm

BLOCK_VOTERS = 16  # in a block, whose average tells cheaply which particles are slow
TRUSTED_LENGTH = 12  # false tracks are mostly shorter, and in a knot would outvote the true ones
MOST_VOTERS = 100_000  # bounds the time, and what the ranks exchange
CANDIDATES = 96  # the nearest voters, among which a track may appear several times
BATCH = 1024  # polls at a time
VOTES, FEWEST_VOTES = 24, 10  # to find four coefficients and a scatter
TRIMMED = 0.3  # the share of the votes that may be other specks, or junk

SLOW = 1 / 3  # of the stream: at most this for a stuck drift, and twice this for its noise
LAG, KNOT_LAG = 5.0, 3.0  # times the scatter: beyond the lulls of turbulence, and beyond most
SURROUNDED = 1.0  # squared Mahalanobis distance from the voters; on a flat wall it is 2.5 to 3
MEMORY = 50  # frames for which a tracer is taken to keep its velocity
FALSE_ALARMS = 1e-3  # the chance that some tracer of a cloud may rest as long as a speck


class Voters:
    """A draw of the samples, at most one in a cell, and of the longer tracks. On every rank."""

    def __init__(self, cloud: ScaledCloud, tracks: Particles | None) -> None:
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
        self.tree = quick_tree(self.x)

    def suspect(self, particles: Particles) -> Bools:
        """Which are slow beside their block's voters, or have too few there. This saves time."""
        cells = BLOCK_VOTERS * self.cloud.count / len(self.x)
        side = round(cells ** (1 / self.cloud.dimension))
        shape = self.cloud.shape // side + 1
        blocks = Cells(np.zeros(len(shape)), side, shape)
        theirs, own = (blocks.keys(x.T) for x in (self.x, particles.centre))
        columns = (None, norm(self.u) ** 2, *self.u.T)
        sums = np.array([np.bincount(theirs, c, shape.prod()) for c in columns])[:, own]
        count, energy, flow = sums[0], sums[1], norm(sums[2:].T)
        squares = count * particles.speed**2
        lags = (2 * flow**2 > count * energy) & (2 * count * norm(particles.drift) < flow)
        return (
            (count < 3) | (lags & (squares < energy)) | (particles.resting & (4 * squares < energy))
        )

    def judge(self, particles: Particles, suspects: Bools, votes: int) -> Bools:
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
        parts = even_spans(len(x), BATCH, BATCH // 4)
        found = self.cloud.team.run(lambda part: self._lagging(x[part], u[part]), parts)
        return np.concatenate([np.zeros(0, dtype=bool), *found])

    def _lagging(self, x: Floats, u: Floats) -> Bools:
        near, valid = self._poll(x, np.zeros(len(x)), np.full(len(x), -1), VOTES)
        flow, scatter, trend, _ = _regress(self.x[near] - x[:, None], self.u[near], valid)
        stream = norm(flow)
        behind = (u * flow).sum(axis=1) < stream**2 / 2
        through = (valid.sum(axis=1) >= FEWEST_VOTES) & (stream > 2 * trend)
        return through & behind & (norm(u - flow) > KNOT_LAG * scatter) & (norm(u) < stream)

    def _poll(self, x: Floats, radius: Floats, own: Ints, votes: int) -> tuple[Ints, Bools]:
        """The nearest voters beyond `radius` and not of track `own`, and which of them count."""
        distance, near = self.tree.query(x, min(CANDIDATES, len(self.x)))
        track = self.track[near]
        valid = (track != own[:, None]) & (distance > radius[:, None])
        rows, order = np.arange(len(x))[:, None], np.argsort(track, kind="stable")
        valid[rows, order] &= np.diff(track[rows, order], prepend=-1) > 0  # a track's nearest
        first = np.argsort(~valid, kind="stable")[:, :votes]
        return near[rows, first], valid[rows, first]

    def _verdict(self, particles: Particles, which: Ints, votes: int) -> Bools:
        count, x, radius = particles.count[which], particles.centre[which], particles.radius[which]
        drift, speed = norm(particles.drift[which]), particles.speed[which]
        if particles is self.tracks:
            near, valid = self._poll(x, 0 * radius, which, votes)
            # Its places must stand still too, or the values may be no velocity.
            pace = _quantile((particles.radius / particles.count)[self.track[near]], valid, 0.5)
            valid &= (radius / count < SLOW / 2 * pace)[:, None]
        else:
            near, valid = self._poll(x, PILE_EDGE * radius, np.full(len(x), -1), votes)
        flow, scatter, trend, leverage = _regress(self.x[near] - x[:, None], self.u[near], valid)
        stream, speeds = norm(flow), norm(self.u[near])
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


def _regress(x: Floats, u: Floats, valid: Bools) -> tuple[Floats, Floats, Floats, Floats]:
    """Trimmed linear regressions of u on x, both (m, votes, d).

    Gives the value at x = 0, the rms of the residuals and of the trend, and the leverage of x = 0.
    """
    dimension = x.shape[2]
    medians = np.column_stack([_quantile(u[..., i], valid, 0.5) for i in range(dimension)])
    residual = norm(u - medians[:, None])
    for _ in range(3):
        kept = valid & (residual <= 2 * _quantile(residual, valid, 1 - TRIMMED)[:, None] + TINY)
        count = np.maximum(kept.sum(axis=1), 1)
        weights = (kept / count[:, None])[:, None]
        centre, mean = weights @ x, weights @ u
        weighted = weights * (x - centre).swapaxes(1, 2)
        covariance = weighted @ (x - centre)
        ridge = 1e-4 * np.trace(covariance, axis1=1, axis2=2) + TINY  # for flat clouds
        inverse = lapack.inv(covariance + ridge[:, None, None] * np.eye(dimension))
        gradient = inverse @ (weighted @ u)
        trend = (x - centre) @ gradient
        residual = norm(u - mean - trend)
    scatter = norm(kept * residual) / np.sqrt(np.maximum(count - dimension - 1, 1))
    change = norm(kept * norm(trend)) / np.sqrt(count)
    leverage = (centre @ inverse * centre).sum(axis=(1, 2))
    return (mean - centre @ gradient)[:, 0], scatter, change, leverage


def _quantile(values: Floats, valid: Bools, share: float) -> Floats:
    ordered = np.sort(np.where(valid, values, values.max(initial=0)), axis=1)
    return ordered[np.arange(len(values)), (share * valid.sum(axis=1)).astype(np.int64)]
