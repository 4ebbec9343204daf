"""Bin Estimator against VTK's own interpolator."""

import numpy as np
import pytest
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonDataModel import vtkImageData
from vtkmodules.vtkFiltersPoints import vtkGaussianKernel, vtkLinearKernel, vtkPointInterpolator

from rbfcore.tensors import products
from rbfvtk import BinEstimator
from tests.plugin.support import cloud, linear_flow, output_of, run


@pytest.mark.parametrize("method", ["Gaussian", "Top-Hat"])
def test_agrees_with_the_point_interpolator(method):
    points, velocity = linear_flow(20_000, noise=0.5)
    data = cloud(points, velocity, Products=products(velocity))
    result = run(BinEstimator, data, Method=method, BinDiameter=0.3)
    kernel = vtkLinearKernel()
    if method == "Gaussian":
        kernel = vtkGaussianKernel()
        kernel.SetSharpness(np.sqrt(9 / 8))  # σ is a third of the diameter
    kernel.SetRadius(0.15)
    grid, interpolator = vtkImageData(), vtkPointInterpolator()
    grid.CopyStructure(result.image)
    interpolator.SetInputData(grid)
    interpolator.SetSourceData(data)
    interpolator.SetKernel(kernel)
    arrays = output_of(interpolator).GetPointData()
    mean, raw = (vtk_to_numpy(arrays.GetArray(name)) for name in ("Velocity", "Products"))
    assert result.valid.all()
    np.testing.assert_allclose(result["MeanVelocity"], mean, atol=1e-5)
    np.testing.assert_allclose(result["ReynoldsStress"], raw - products(mean), atol=1e-4)
    np.testing.assert_allclose(result["TKE"], result["ReynoldsStress"][:, :3].sum(axis=1) / 2)


def test_bins_with_too_few_samples_are_masked_but_keep_their_count():
    points, velocity = linear_flow()
    result = run(BinEstimator, cloud(points, velocity), BinDiameter=0.4, MinimumCount=30)
    distances = np.linalg.norm(result.nodes[:, None] - points, axis=2)
    np.testing.assert_array_equal(result.arrays["SampleCount"], (distances <= 0.2).sum(axis=1))
    assert result["SampleCount"].min() >= 30 > result.arrays["SampleCount"].min()
    assert result.valid[result.arrays["SampleCount"] >= 70].all()
    assert result.found["BinDiameter"] == 0.4
