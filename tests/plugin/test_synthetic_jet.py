"""The Synthetic Jet source."""

import numpy as np

from rbfcore.synthetic import jet_mean, jet_samples, jet_stress
from rbfvtk import SyntheticJet
from rbfvtk.arrays import named_arrays, to_numpy
from rbfvtk.inputs.upstream import positions
from tests.plugin.support import configure, output_of


def test_it_gives_the_librarys_samples_and_the_truth():
    jet = output_of(configure(SyntheticJet(), NumberOfSamples=500, Seed=4, Noise=0.3))
    points, velocity = jet_samples(500, seed=4, noise=0.3)
    arrays = {name: to_numpy(array) for name, array in named_arrays(jet.GetPointData()).items()}
    np.testing.assert_array_equal(positions(jet), points)
    np.testing.assert_array_equal(arrays["Velocity"], velocity)
    np.testing.assert_array_equal(arrays["TrueMeanVelocity"], jet_mean(points))
    np.testing.assert_array_equal(arrays["TrueReynoldsStress"], jet_stress(points))
    np.testing.assert_allclose(arrays["TrueTKE"], 1.5 * jet_stress(points)[:, 0])
    assert jet.GetNumberOfVerts() == 500
