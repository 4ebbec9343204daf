"""Samples in no track are not one track."""

import numpy as np
import pytest

from rbfcore import read
from rbfcore.readers.groups import track_groups

POINTS = np.random.default_rng(0).random((300, 3)).astype(np.float32).astype(float)
IDS = np.where(np.arange(300) % 3, np.arange(300) // 10, -1)


@pytest.mark.parametrize("kind", [np.int8, np.int64, np.float32, str])
def test_each_untracked_sample_is_a_group_of_its_own(kind):
    ids = IDS.astype(kind)
    groups = track_groups(ids, POINTS)
    np.testing.assert_array_equal(groups[IDS >= 0], ids[IDS >= 0])
    assert len(np.unique(groups)) == 30 + 100
    np.testing.assert_array_equal(track_groups(ids[:99:-1], POINTS[:99:-1]), groups[:99:-1])


def test_a_planar_cloud_has_the_same_groups_with_and_without_its_zeros():
    flat = POINTS * [1, 1, 0]
    np.testing.assert_array_equal(track_groups(IDS, flat), track_groups(IDS, flat[:, :2]))


def test_a_cloud_gives_its_groups(tmp_path):
    np.savez(tmp_path / "tracked.npz", points=POINTS, velocity=POINTS, track_id=IDS)
    np.savez(tmp_path / "plain.npz", points=POINTS, velocity=POINTS)
    cloud = read(tmp_path / "tracked.npz")
    assert (cloud.track_id == -1).sum() == 100 and len(np.unique(cloud.groups)) == 130
    assert read(tmp_path / "plain.npz").groups is None
