"""The output of the sources whose statistics are known."""

from collections.abc import Callable, Mapping

from vtkmodules.vtkCommonDataModel import vtkPolyData

from rbfcore.frontend import Floats

from .. import ranks
from ..arrays import point_cloud
from ..layout import Layout

BYTES_PER_SAMPLE = 400
Truth = Callable[[Floats], Floats]


def own_share(
    points: Floats, velocity: Floats, labels: Mapping[str, Floats], mean: Truth, stress: Truth
) -> vtkPolyData:
    """This rank's run of the samples, with the true statistics at each."""
    share = slice(*(len(points) * (ranks.rank() + end) // ranks.count() for end in (0, 1)))
    points, velocity = points[share].copy(), velocity[share].copy()
    truth = {
        "MeanVelocity": mean(points),
        **Layout([0, 1, 2], [0, 1, 2]).stress_arrays(stress(points)),
    }
    arrays = {name: values[share].copy() for name, values in labels.items()}
    return point_cloud(points, velocity, arrays | {f"True{name}": a for name, a in truth.items()})
