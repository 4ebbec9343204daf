"""Recovers tracks from samples that come without ids.

A link from one sample to another has the *chance*

    E = ρ δ^d · min(1, |Δu|² / S)^(c/2):

about the number of strangers that would miss the predicted place by less than its δ, and differ in
value by less than its Δu. ρ is the local density, and S the typical |Δu|² between strangers.
Joining two tracks end to end does little harm, so this need not be as careful as a tracker.
"""

import numpy as np

from ...numerics.arrays import Floats, Ints
from ...numerics.search import linked_groups, quick_tree
from ...parallel.limits import require_memory
from ...parallel.team import Team, spans
from ..folds import lots_of_samples
from ..frame import Frame
from ..samples import Samples
from .mates import STRANGERS, Mates, density
from .survey import Survey

CANDIDATES = 6  # for each sample
LINK_CHANCE = 0.2  # for two samples that are each other's best
JOIN_CHANCE = 0.05  # for two pieces, summed over the samples of the smaller
LARGEST = 1 / 64  # of the samples: a few long tracks must still fill the folds evenly
THINNING = 16  # at the least, for the samples that give ρ and S
BYTES_PER_SAMPLE = 400


def link_tracks(
    samples: Samples,
    frame: Frame,
    signatures: Floats,
    survey: Survey,
    mates: Mates,
    pieces: Ints | None,
    team: Team,
) -> Ints:
    """A label for each of this rank's samples. Those that share a number in `pieces` share one."""
    require_memory(
        BYTES_PER_SAMPLE * samples.count,
        f"Finding the tracks among {samples.count:,} samples",
        "Give their frames or their track ids.",
    )
    own = frame.to_local(samples.points).T, samples.values, lots_of_samples(signatures)
    points, values, lots = (np.concatenate(team.gather(array)) for array in own)
    first, second, chance = _candidates(points, values, mates.half_step, survey, team)
    labels = _chains(first, second, lots) if pieces is None else np.concatenate(team.gather(pieces))
    labels = _join(labels, first, second, chance)
    # Named by their samples, so that the row order cannot change their folds.
    names = np.ones(labels.max() + 1)
    np.minimum.at(names, labels, lots)
    start = sum(team.gather(len(signatures))[: team.rank])
    return (names * 2.0**53).astype(np.int64)[labels[start : start + len(signatures)]]


def _candidates(
    points: Floats, values: Floats, half_step: Floats, survey: Survey, team: Team
) -> tuple[Ints, Ints, Floats]:
    """The links that chance is unlikely to give: from, to and E, by rising E."""
    count = max(min(len(survey.thinned.points), survey.count // THINNING), 2 * STRANGERS)
    sites, site_values = survey.thinned.points[:count], survey.thinned.values[:count]
    site_tree = quick_tree(sites)
    radii, near = site_tree.query(sites, STRANGERS + 1)
    densities = density(sites[near], radii[:, -1]) * survey.count / count
    scatters = np.median(((site_values[near] - site_values[:, None]) ** 2).sum(axis=2), axis=1)
    half = values @ half_step
    tree = quick_tree(points - half)

    def search(part: slice) -> tuple[Ints, Ints, Floats]:
        rows = tree.indices[part]  # in the tree's order, neighbours share the cache
        misses, ahead = tree.query(points[rows] + half[rows], CANDIDATES + 1)
        site = site_tree.query(points[rows], eps=1)[1][:, None]
        changes = ((values[ahead] - values[rows, None]) ** 2).sum(axis=2)
        likeness = (changes + 1e-300) / (np.maximum(changes, scatters[site]) + 1e-300)
        # Neither an exact place nor an exact value may vouch for a link all alone.
        chance = (densities[site] * misses ** points.shape[1] + 1e-6) * (
            likeness ** (values.shape[1] / 2) + 1e-3
        )
        source, rank = np.nonzero((chance < LINK_CHANCE) & (ahead != rows[:, None]))
        return rows[source], ahead[source, rank], chance[source, rank]

    found = team.share(search, spans(len(points), 16_384))
    first, second, chance = (np.concatenate(same) for same in zip(*found, strict=True))
    order = np.argsort(chance)
    return first[order], second[order], chance[order]


def _chains(first: Ints, second: Ints, lots: Floats) -> Ints:
    """Joins samples that are each other's best, and cuts chains that hold much of the cloud."""
    count, links = len(lots), np.arange(len(first))
    mutual = (_best(first, count)[first] == links) & (_best(second, count)[second] == links)
    first, second = first[mutual], second[mutual]
    labels = linked_groups(count, first, second)
    long = np.bincount(labels)[labels[first]] > 2 * LARGEST * count
    cut = long & (lots[first] < 2 / (LARGEST * count))
    return linked_groups(count, first[~cut], second[~cut]) if cut.any() else labels


def _join(labels: Ints, first: Ints, second: Ints, chance: Floats) -> Ints:
    """Borůvka's rounds, in which each piece takes its best link to another."""
    while True:
        sizes = np.bincount(labels)
        a, b = labels[first], labels[second]
        fit = (a != b) & (chance * np.minimum(sizes[a], sizes[b]) < JOIN_CHANCE)
        fit &= sizes[a] + sizes[b] <= max(LARGEST * len(labels), 64)
        if not fit.any():
            return labels
        first, second, chance, a, b = (array[fit] for array in (first, second, chance, a, b))
        best = np.minimum(_best(a, len(sizes)), _best(b, len(sizes)))
        best = best[best < len(a)]
        labels = linked_groups(len(sizes), a[best], b[best])[labels]


def _best(owners: Ints, count: int) -> Ints:
    """The first link of each owner, or the number of links where it has none."""
    best = np.full(count, len(owners))
    best[owners[::-1]] = np.arange(len(owners))[::-1]
    return best
