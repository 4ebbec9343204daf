"""RBF Probe."""

from typing import Any

import numpy as np
from vtkmodules.vtkCommonDataModel import vtkDataObject, vtkPolyData
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline

from rbfcore import InputError
from rbfcore.frontend import Floats, Team, option

from .. import ranks
from ..arrays import add_findings, point_cloud
from ..image import MASK, add_results
from ..inputs.columns import Arrays
from ..inputs.piece import InputSettings, table_positions, velocity_of
from ..inputs.upstream import blocks, positions, require_success
from ..summary import summarise
from .follower import Follower
from .sampler import Sampler

FLUCTUATION = "VelocityFluctuation"
# What says how the geometry is laid out in space and time.
TIMES = Pipeline.TIME_STEPS(), Pipeline.TIME_RANGE()
PASSED = (
    *(Pipeline.WHOLE_EXTENT(), *TIMES),
    *(vtkDataObject.ORIGIN(), vtkDataObject.SPACING(), vtkDataObject.DIRECTION()),
)


class RBFProbe(Follower):
    """A fit's exact values at the points of any geometry. Particles get their fluctuations."""

    LABEL = "RBF Probe"

    def __init__(self) -> None:
        super().__init__(2, "vtkDataObject")
        self._counts: tuple[object, int, int] = (None, 0, 0)

    def compute(self) -> Any:
        # Only the first request in a state is sure to come to all ranks.
        state = self.state(), self.GetOutputInformation(0).Get(Pipeline.UPDATE_TIME_STEP())
        is_first = self._counts[0] != state
        with ranks.team() if is_first else Team(workers=1) as team:
            output = self._geometry()
            valid = self._probe(list(blocks(output)))
            if is_first:
                covered, count = team.sum([np.count_nonzero(valid), len(valid)]).tolist()
                self._counts = state, covered, count
        _, covered, count = self._counts
        if is_first and not covered:
            self.warn(self.outside(option("geometry")))
        rejected = self.source().fitted().fit.summary.rejected
        if (
            is_first
            and rejected
            and any(b.GetPointData().HasArray(FLUCTUATION) for b in blocks(output))
        ):
            self.warn(
                "Spurious vectors get fluctuations too: leave them out of any statistics. "
                f"The fit has rejected {rejected:,} particles, which are not marked here."
            )
        found = self.source().findings() | {"ValidFraction": covered / max(count, 1)}
        sampled = [("Points", f"{count:,}, {found['ValidFraction']:.1%} valid")]
        output.GetFieldData().Initialize()
        add_findings(output, found | {"Summary": summarise(found, sampled)})
        return output

    def _geometry(self) -> Any:
        """A copy, which can take our arrays."""
        source = self.source().origin()
        if self.GetNumberOfInputConnections(1):
            require_success(self.GetInputDataObject(1, 0))
            return self._copy(self.GetInputDataObject(1, 0))
        if not isinstance(source, Sampler):
            raise InputError(f"A saved fit has no particles: choose a {option('geometry')}.")
        cloud = source.cloud()
        points = np.tile(cloud.bounds[0], (len(cloud.samples.points), 1))
        points[:, cloud.layout.axes] = cloud.samples.points
        return point_cloud(points, cloud.layout.vectors(cloud.samples.values), {})

    def _copy(self, data: Any) -> Any:
        copy = data.NewInstance()
        if data.IsA("vtkCompositeDataSet"):
            copy.CopyStructure(data)
            leaves = data.NewIterator()
            leaves.InitTraversal()
            while not leaves.IsDoneWithTraversal():
                copy.SetDataSet(leaves, self._copy(leaves.GetCurrentDataObject()))
                leaves.GoToNextItem()
        elif data.IsA("vtkTable"):
            copy = self._as_points(data)
        elif data.IsA("vtkDataSet"):
            copy.ShallowCopy(data)
        else:
            raise InputError(f"{option('geometry')} has no points: choose a data set or a table.")
        return copy

    def _as_points(self, table: Any) -> Any:
        if not table.GetNumberOfRows():
            return vtkPolyData()
        cloud = point_cloud(table_positions(Arrays(table), self._names())[0], None, {})
        cloud.GetPointData().ShallowCopy(table.GetRowData())
        return cloud

    def _names(self) -> InputSettings:
        source = self.source().origin()
        return source.settings(InputSettings) if isinstance(source, Sampler) else InputSettings()

    def _probe(self, parts: list[Any]) -> Any:
        """Adds the arrays to each. Returns which points are valid."""
        points = [positions(part) for part in parts]
        arrays, valid = self.evaluate(np.concatenate([np.zeros((0, 3)), *points]))
        edges = np.cumsum([0, *map(len, points)])
        for part, start, stop in zip(parts, edges, edges[1:], strict=False):
            own = {name: values[start:stop] for name, values in arrays.items()}
            velocity = self._velocity(part)
            if velocity is not None:
                own[FLUCTUATION] = velocity - own["MeanVelocity"]
            if not self._is_cut_from_the_source():  # which has only coarser values of the same
                _make_room(Arrays(part), [*own, MASK])
            add_results(part.GetPointData(), own, valid[start:stop])
        return valid

    def _velocity(self, part: Any) -> Floats | None:
        """(m, 3), if the geometry has a velocity like that of the fitted particles."""
        fitted = self.source().fitted()
        layout, fitted_name = fitted.layout, str(fitted.findings.get("VelocitySource"))
        by_axis = velocity_of(Arrays(part), self._names(), fitted_name, layout.axes)
        if not by_axis.keys() >= set(layout.components):
            return None
        velocity = layout.vectors(np.column_stack([by_axis[axis] for axis in layout.components]))
        if part.GetPointData().HasArray(MASK):
            velocity[Arrays(part).numbers(MASK) == 0] = np.nan
        return velocity

    def _is_cut_from_the_source(self) -> bool:
        producer = self.GetInputAlgorithm(1, 0) if self.GetNumberOfInputConnections(1) else None
        while (
            producer
            and producer is not self.source()
            and producer.GetTotalNumberOfInputConnections()
        ):
            producer = producer.GetInputAlgorithm()
        return producer is self.source()

    def RequestDataObject(self, request: Any, inputs: Any, outputs: Any) -> int:
        wanted = vtkPolyData()
        geometry = self.GetInputDataObject(1, 0) if self.GetNumberOfInputConnections(1) else wanted
        if geometry.IsA("vtkDataSet") or geometry.IsA("vtkCompositeDataSet"):
            wanted = geometry.NewInstance()
        output = vtkDataObject.GetData(outputs)
        if output is None or output.GetClassName() != wanted.GetClassName():
            outputs.GetInformationObject(0).Set(vtkDataObject.DATA_OBJECT(), wanted)
        return 1

    def RequestInformation(self, request: Any, inputs: Any, outputs: Any) -> int:
        super().RequestInformation(request, inputs, outputs)
        info, geometry = outputs.GetInformationObject(0), inputs[1].GetInformationObject(0)
        for key in PASSED:
            info.Remove(key)
            if geometry is not None and geometry.Has(key):
                info.CopyEntry(geometry, key)
            elif key in TIMES and inputs[0].GetInformationObject(0).Has(key):  # a wave's phases
                info.CopyEntry(inputs[0].GetInformationObject(0), key)
        return 1


def _make_room(arrays: Arrays, ours: list[str]) -> None:
    """Keeps a mesh's own TKE, say, under another name, and so all arrays of another result."""
    is_result = arrays.are_results()
    for name, array in arrays.by_name.items():
        if name in ours or (is_result and not name.startswith("vtk")):
            kept = array.NewInstance()
            kept.DeepCopy(array)
            kept.SetName(f"{name} (geometry)")
            arrays.attributes.RemoveArray(name)
            arrays.attributes.AddArray(kept)
