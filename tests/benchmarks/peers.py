"""What the benchmarks run beside us: VTK's interpolator, SPICY, and a literal Gram matrix."""

import time
from importlib.util import find_spec

import numpy as np

from rbfcore import tensors
from tests.datasets import cylinder_boundary

LITERAL_FLOPS = 4.27e13  # of all the Gram matrices at the paper's settings, on 1e6 samples


def timed(work, *arguments, **keywords):
    """The seconds that a call takes, and its result."""
    start = time.perf_counter()
    result = work(*arguments, **keywords)
    return time.perf_counter() - start, result


def has_spicy():
    return find_spec("spicy_vki") is not None


def literal_gram_seconds():
    """At the best rate that `A.T @ A` reaches, for a matrix as wide as an inner patch's."""
    rows, columns = 20_000, 3703
    matrix = np.random.default_rng(0).random((rows, columns))
    seconds = min(timed(lambda: matrix.T @ matrix)[0] for _ in range(2))
    return LITERAL_FLOPS * seconds / (rows * columns**2)  # counted as for a symmetric product


def vtk_interpolator_seconds(points, velocity, bounds, shape):
    """A Gaussian kernel of radius 6 on the velocity and its six products, on all cores."""
    from vtkmodules.util.numpy_support import numpy_to_vtk
    from vtkmodules.vtkCommonCore import vtkPoints, vtkSMPTools
    from vtkmodules.vtkCommonDataModel import vtkImageData, vtkPolyData
    from vtkmodules.vtkFiltersPoints import vtkGaussianKernel, vtkPointInterpolator

    vtkSMPTools.SetBackend("STDThread")
    cloud, places = vtkPolyData(), vtkPoints()
    places.SetData(numpy_to_vtk(points, deep=True))
    cloud.SetPoints(places)
    moments = numpy_to_vtk(np.hstack([velocity, tensors.products(velocity)]), deep=True)
    moments.SetName("Moments")
    cloud.GetPointData().AddArray(moments)
    grid = vtkImageData()
    grid.SetDimensions(shape)
    grid.SetOrigin(bounds[0])
    grid.SetSpacing(np.ptp(bounds, axis=0) / (np.array(shape) - 1))
    kernel = vtkGaussianKernel()
    kernel.SetRadius(6)
    kernel.SetSharpness(np.sqrt(9 / 8))
    interpolator = vtkPointInterpolator()
    interpolator.SetInputData(grid)
    interpolator.SetSourceData(cloud)
    interpolator.SetKernel(kernel)
    return timed(interpolator.Update)[0]


def spicy_statistics(points, velocity, grid):
    """Mean and stress on the grid, from 2,000 Gaussians of radius 20. Gradients are taken too."""
    from spicy_vki import Spicy

    def regress(values):
        model = Spicy(list(values.T), list(points.T), model="scalar", verbose=0)
        model.collocation([len(points) // 2000], method="semirandom", r_mM=[20.0, 20.0001])
        model.scalar_constraints()
        model.Assembly_Regression()
        model.Solve(K_cond=1e12)
        return model

    def sample(model, places, order):
        parts = np.array_split(places, len(places) // 20_000 + 1)
        return np.vstack([np.transpose(model.get_sol(list(p.T), order=order)) for p in parts])

    mean = regress(velocity)
    stress = regress(tensors.products(velocity - sample(mean, points, 0)))
    for model in (mean, stress):
        sample(model, grid, 1)
    return sample(mean, grid, 0), sample(stress, grid, 0)


def spicy_cylinder(points, velocity, places):
    """With the refinement boxes, constraints and penalty of SPICY's cylinder tutorial."""
    from shapely.geometry import box
    from spicy_vki import Spicy

    boundary, known = cylinder_boundary()
    boundary, rows = np.unique(boundary, axis=0, return_index=True)
    outlet = np.column_stack([np.full(48, 1.1), np.linspace(0, 0.41, 50)[1:-1]])
    model = Spicy(list(velocity.T), list(points.T), verbose=0)
    areas = [box(0.1, 0.1, 0.3, 0.3), box(0, 0, 0.5, 0.45), None, None]
    model.collocation([3, 6, 50, 200], Areas=areas, r_mM=[0.03, 0.6], eps_l=0.87)
    model.vector_constraints(
        DIR=[*boundary.T, *known[rows].T], DIV=list(np.vstack([boundary, outlet]).T)
    )
    model.Assembly_Regression(alpha_div=1)
    model.Solve(K_cond=1e12)
    return np.transpose(model.get_sol(list(places.T)))
