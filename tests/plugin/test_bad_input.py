"""Bad input gets one line that names the cause, and an empty output."""

import re

import numpy as np
import pytest
from vtkmodules.vtkCommonDataModel import vtkPolyData, vtkTable

from rbfcore import InputError
from rbfvtk import BinEstimator, RBFMean, RBFReynoldsStress, SyntheticJet
from tests.plugin.support import (
    cloud,
    configure,
    connect,
    linear_flow,
    multiblock,
    output_of,
    planar_flow,
    result_of,
    table,
    with_text_column,
)

P, V = linear_flow(1000, noise=0.1)
GOOD = cloud(P, V)
BOX = {"UseInputBounds": False}
MANUAL = {"Resolution": "Manual", "BasisRadius": 0.3}
VISIBLE = 90  # characters of a message, in ParaView's Output Messages
REMEDY = r"[:;.] (?i:give|select|check|extract|lower|choose|repair|add|ask|pool) .{4}"


def assert_refused(algorithm, pattern, messages):
    output = output_of(algorithm)
    algorithm.Update()
    (line,) = messages.take()
    assert re.search(pattern, line)
    assert re.search(REMEDY, line[:VISIBLE]), line[:VISIBLE]
    assert line == f"{algorithm.LABEL}: {algorithm.GetErrorMessage()}"
    assert output.GetNumberOfPoints() == output.GetPointData().GetNumberOfArrays() == 0
    assert output.GetFieldData().GetAbstractArray("Error").GetValue(0) in line


@pytest.mark.parametrize(
    ("data", "properties", "pattern"),
    [
        (vtkPolyData(), {}, "no points"),
        (vtkTable(), {}, "no points"),
        (multiblock(), {}, "no points"),
        (cloud(P[:3], V[:3]), {}, "Too few samples: 3"),
        (cloud(P, V * np.nan), {}, "1000 hold NaN"),
        (cloud(0 * P + 2, V), {}, "in one place"),
        (cloud(P), {}, "No velocity.*select Velocity Array"),
        (cloud(P, a=V, b=V), {}, "No velocity.*'a', 'b'"),
        (cloud(P, MeanVelocity=V, Gradient=V, vtkValidPointMask=V[:, 0]), {}, "already a result"),
        (cloud(P, V, U=V), {}, "could be 'Velocity' or 'U'"),
        (cloud(P, V[:, :2]), {}, "extend along z"),
        (cloud(P, V[:-1]), {}, "999 values for 1000 points"),
        (GOOD, {"VelocityArray": "<b>"}, "'<b>'.*not among.*'Velocity'"),
        (cloud(P, np.hstack([V, V])), {"VelocityArray": "Velocity"}, "6 components"),
        (cloud(P, V, q=-P[:, 0]), {"WeightArray": "q"}, "weights of zero or more"),
        (table("abcuvw", P, V), {}, "No coordinates.*X Column"),
        (table("xyzuvw", P, V), {"VColumn": "u"}, "different column for each"),
        (table("xyzuv", P, V[:, :2]), {}, "extend along z.*W Column"),
        (with_text_column(table("xyzuv", P, V[:, :2]), "w", ["1,5"] * 1000), {}, "holds text"),
        (multiblock(GOOD, table("xyuv", P[:, :2], V[:, :2])), {}, "differ"),
        (GOOD, {"SamplingDimensions": (100_000,) * 3}, "GB of memory.*Sampling Dimensions"),
        (GOOD, {"SamplingDimensions": (2**31 - 1, 0, 0)}, "GB of memory"),
        (GOOD, {"SamplingDimensions": (5, -5, 5)}, "Sampling Dimensions is"),
        (GOOD, BOX | {"SamplingBounds": (1, 0, 0, 1, 0, 1)}, "Sampling Bounds is.*measures"),
        (GOOD, BOX | {"SamplingBounds": (np.nan, 1, 0, 1, 0, 1)}, "Sampling Bounds is"),
        (GOOD, {"NumberOfThreads": -1}, "1 or more"),
    ],
)
@pytest.mark.parametrize("kind", [BinEstimator, RBFMean, RBFReynoldsStress])
def test_every_filter_refuses(kind, data, properties, pattern, messages):
    assert_refused(connect(kind, data, **properties), pattern, messages)


@pytest.mark.parametrize(
    ("kind", "properties", "pattern"),
    [
        (BinEstimator, {"BinDiameter": -1.0}, "Bin Diameter is -1"),
        (BinEstimator, {"Method": "Median"}, "choose one of 'Gaussian'"),
        (BinEstimator, {"VelocityArray": "None"}, "not among"),
        (RBFMean, MANUAL | {"BasisRadius": 1e-4}, "leaves gaps.*cloud measures 0.99. x 0.99."),
        (RBFMean, MANUAL | {"BasisCount": 2 * 10**9}, "GB of memory"),
        (RBFMean, MANUAL | {"PatchCounts": (-1, 1, 1)}, "Patch Counts"),
        (RBFMean, {"Smoothing": -1.0}, "Smoothing is -1"),
        (RBFReynoldsStress, {"Constraints": "All"}, "Constraints is 'All'"),
    ],
)
def test_a_bad_setting_leaves_no_stale_result_and_can_be_undone(
    kind, properties, pattern, messages
):
    algorithm = connect(kind, cloud(*planar_flow(400)))
    good = {name: getattr(algorithm, f"Get{name}")() for name in properties}
    before = result_of(algorithm)
    assert_refused(configure(algorithm, **properties), pattern, messages)
    after = result_of(configure(algorithm, **good))
    np.testing.assert_array_equal(after["MeanVelocity"], before["MeanVelocity"])
    assert "Error" not in after.found


@pytest.mark.parametrize(("count", "pattern"), [(0, "count is 0"), (10**13, "GB of memory")])
def test_the_jet_refuses_absurd_counts(count, pattern, messages):
    assert_refused(configure(SyntheticJet(), NumberOfSamples=count), pattern, messages)


def test_a_setter_refuses_the_wrong_number_of_values():
    with pytest.raises(InputError, match="SamplingDimensions got 2 values: give 3"):
        BinEstimator().SetSamplingDimensions(4, 4)
