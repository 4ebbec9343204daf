"""The mask follows the cloud."""

import numpy as np
import pytest

import rbfcore
from tests import datasets
from tests.clouds import cloud_bounds


def mask_of(points, groups=None):
    return rbfcore.fit(points, np.zeros(len(points)), groups=groups).covers


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_a_uniform_box_is_covered_to_its_faces_and_little_beyond(dimension):
    rng = np.random.default_rng(0)
    covers = mask_of(rng.uniform(0, 1, (20_000, dimension)))
    places = rng.uniform(0, 1, (20_000, dimension))
    assert covers(places).mean() > 0.9995
    if dimension > 1:
        places[:, 0] = 1
        assert covers(places).mean() > 0.99
    places[:, 0] = 1 + (25, 5, 3)[dimension - 1] * 20_000 ** (-1 / dimension)
    assert not covers(places).any()


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("contrast", [10, 100])
def test_thinner_seeding_leaves_no_holes(dimension, contrast):
    rng = np.random.default_rng(0)
    points = rng.uniform(0, 1, (120_000, dimension))
    points = points[(points[:, 0] < 0.5) | (rng.uniform(size=len(points)) < 1 / contrast)]
    assert mask_of(points)(rng.uniform(0.02, 0.98, (20_000, dimension))).mean() > 0.997


def test_a_body_stays_empty_despite_a_stray_and_a_lone_track():
    rng = np.random.default_rng(0)
    points = rng.uniform(-1, 1, (60_000, 3))
    points = points[np.linalg.norm(points, axis=1) > 0.5]
    inside = np.vstack(
        [rng.uniform(-0.25, 0.25, (1, 3)), np.outer(np.linspace(-0.3, 0.3, 60), [1, 0, 0])]
    )
    groups = np.append(np.arange(len(points) + 1), np.full(60, -7))
    places = rng.uniform(-1, 1, (40_000, 3))
    covered = mask_of(np.vstack([points, inside]), groups)(places)
    assert not covered[np.linalg.norm(places, axis=1) < 0.28].any()
    assert covered[np.linalg.norm(places, axis=1) > 0.5].mean() > 0.999


def test_the_gaps_between_long_tracks_are_covered():
    rng = np.random.default_rng(0)
    starts = rng.uniform(0, 1, (1500, 1, 3))
    points = (starts + np.outer(np.linspace(0, 0.2, 60), [1, 0, 0])).reshape(-1, 3)
    covers = mask_of(points, np.arange(1500).repeat(60))
    assert covers(rng.uniform([0.2, 0.05, 0.05], 0.95, (5000, 3))).mean() > 0.998


def test_the_cylinder_is_empty():
    (points, _), (held_out, _) = datasets.cylinder_split()
    covers = mask_of(points)
    angles = np.linspace(0, 2 * np.pi, 200)
    ring = np.column_stack([np.cos(angles), np.sin(angles)])
    assert not covers(np.vstack([0.2 + radius * ring for radius in (0, 0.02, 0.04)])).any()
    assert covers(held_out).mean() > 0.998


def test_bounds_keep_tails_and_second_clouds_but_not_strays():
    rng = np.random.default_rng(0)
    blob = rng.normal(size=(50_000, 3))
    for points in (blob, blob[:12], np.vstack([blob, blob[:5000] + 40])):
        assert np.array_equal(cloud_bounds(points), [points.min(axis=0), points.max(axis=0)])
    strays = [[500, 0, 0], [0, -20, 0], [501, 5.5, 0]]
    assert np.array_equal(cloud_bounds(np.vstack([blob, strays])), cloud_bounds(blob))
