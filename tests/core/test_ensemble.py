"""One regression of the pooled snapshots stands for the average of their regressions."""

import numpy as np

import rbfcore
from tests import snapshots
from tests.flows import error


def test_dense_snapshots_converge_and_sparse_ones_do_not():
    dense, sparse = (snapshots.gaps(100_000, count)[1] for count in (200, 50))
    assert dense < 0.5 < 0.8 < sparse


def test_rbfcore_gives_the_average_of_the_snapshots_regressions():
    x, values = snapshots.draw(500, 200, seed=0)
    average = snapshots.basis(snapshots.NODES) @ snapshots.regress(x, values).mean(axis=0)
    field = rbfcore.fit(x.ravel(), values.ravel(), groups=np.arange(500).repeat(200))
    assert error(field(snapshots.NODES), average) < 1
    # The samples of a snapshot move together, so only the snapshots count: 0.1 / √500.
    assert 0.6 < field.standard_error(snapshots.NODES).mean() / (0.1 / np.sqrt(500)) < 1.6
