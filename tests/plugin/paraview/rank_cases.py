"""Pipelines that must give the same on any number of ranks. test_ranks.py runs this.

rbfparaview pvbatch rank_cases.py DATA RESULTS
rbfparaview pvpython rank_cases.py DATA RESULTS PORT
"""

import json
import sys
from pathlib import Path

from paraview import servermanager, simple

GRID = {"SamplingDimensions": [13, 11, 5]}
# Sets the abort flag on the last rank only, once the fit is under way.
ABORT = """
from rbfvtk import ranks
output.ShallowCopy(inputs[0].VTKObject)
def abort(caller, event):
    if caller.GetProgressText() not in (None, "Reading particles"):
        caller.SetAbortExecute(1)
if ranks.rank() == ranks.count() - 1:
    import gc, rbfvtk
    for item in gc.get_objects():
        if isinstance(item, rbfvtk.RBFMean) and item.GetSmoothing() == 7:
            item.AddObserver("ProgressEvent", abort)
"""
# Gives every rank all of the particles.
EVERYTHING = """
import numpy
from rbfvtk.arrays import point_cloud
rows = numpy.random.default_rng(0).random((2, 3000, 3))
output.VTKObject.ShallowCopy(point_cloud(*rows, {}))
"""


def cases(data):
    """Each name with a function that builds its filter."""

    def read(pattern="frame*.csv"):
        return simple.PTVReader(FileNames=[str(data / pattern)])

    def mesh():
        wavelet = simple.Wavelet(WholeExtent=[-8, 8] * 3)
        return simple.Calculator(
            wavelet, Function="RTData*iHat+coordsX*jHat+kHat", ResultArrayName="U"
        )

    def ghosts():
        generator = getattr(simple, "GhostCells", None) or simple.GhostCellsGenerator  # before 5.13
        return generator(mesh_as_cells(), BuildIfRequired=0)

    def mesh_as_cells():
        return simple.Tetrahedralize(mesh())

    def walls():
        return simple.Sphere(Center=[0.5, -0.2, 0.05], Radius=0.3, ThetaResolution=12)

    def table():
        return simple.CSVReader(FileName=sorted(map(str, data.glob("frame*.csv"))))

    extras = {"ComputeAnisotropy": 1, "ComputeCylindricalComponents": 1, "RejectOutliers": 1}
    return {
        "damaged": lambda: simple.RBFMean(read("bad*.csv"), **GRID),
        "weights": lambda: simple.RBFMean(read(), WeightArray="q", **GRID),
        "abort": lambda: simple.RBFMean(
            simple.ProgrammableFilter(read(), Script=ABORT), Smoothing=7, **GRID
        ),
        "unsaved": lambda: simple.RBFMean(read(), SaveFit=str(data / "no" / "a.rbf"), **GRID),
        "series": lambda: simple.RBFReynoldsStress(read(), **extras, **GRID),
        "one file": lambda: simple.RBFMean(read("frame8.csv"), **GRID),
        "one cell": lambda: simple.RBFMean(
            read(), SamplingDimensions=[2, 2, 1], UseInputBounds=0, SamplingBounds=[0.3, 0.6] * 3
        ),
        "walls": lambda: simple.RBFMean(read(), Walls=walls(), **GRID),
        "pressure": lambda: simple.RBFPressure(
            simple.RBFReynoldsStress(read(), Walls=walls(), **GRID), Fluid="Air"
        ),
        "time steps": lambda: simple.BinEstimator(table(), **GRID),
        "static": lambda: simple.BinEstimator(
            simple.GroupDatasets(
                Input=[table(), simple.CSVReader(FileName=[str(data / "bad1.csv")])]
            ),
            **GRID,
        ),
        "jet": lambda: simple.BinEstimator(simple.SyntheticJet(NumberOfSamples=5000), **GRID),
        "cut image": lambda: simple.BinEstimator(mesh(), BinDiameter=6.5, **GRID),
        "ghosts": lambda: simple.BinEstimator(ghosts(), BinDiameter=6.5, **GRID),
        "copies": lambda: simple.BinEstimator(simple.ProgrammableSource(Script=EVERYTHING), **GRID),
        "saved": lambda: simple.RBFFitReader(FileName=str(data / "saved.rbf"), **GRID),
        "gradient": lambda: simple.Gradient(
            simple.RBFMean(read(), **GRID),
            ScalarArray=["POINTS", "MeanVelocity"],
            ResultArrayName="Own",
        ),
    }, read


def per_rank(proxy, measure):
    ranks = servermanager.ActiveConnection.GetNumberOfDataPartitions()
    return [measure(proxy.GetRankDataInformation(rank)) for rank in range(ranks)]


def follow(fit, results):
    """The filters that evaluate a fit."""
    plane = simple.Plane(Origin=[0.1, 0.1, 0], Point1=[0.9, 0.2, 0], Point2=[0.2, 0.9, 0])
    plane.XResolution = plane.YResolution = 6
    followers = {
        "profile": simple.RBFProfile(fit, Point1=[0.5, -0.5, 0], Point2=[0.5, 1, 0]),
        "plane": simple.RBFProbe(fit, Geometry=plane),
        "particles": simple.RBFProbe(fit, Geometry=fit.Input),
    }
    for name, proxy in followers.items():
        simple.SaveData(str(results / f"{name}.csv"), proxy, Precision=12)
    chart = simple.CreateView("XYChartView")
    shown = simple.Show(followers["profile"], chart).SeriesVisibility
    (results / "curves.json").write_text(json.dumps([*sorted(shown), chart.BottomAxisTitle]))


def main(data, results):
    builders, read = cases(data)
    record = {}
    for name, build in builders.items():
        proxy = build()
        if name == "pressure":  # the body first, for which no rank is asked for any nodes
            proxy[1].UpdatePipeline()
            record["body"] = proxy[1].FieldData["Force"].GetRange(1)
        for _ in range(2):  # asking again must not start one rank alone
            proxy.UpdatePipeline()
        record[name] = {
            "nodes": per_rank(proxy, lambda info: info.GetNumberOfPoints()),
            "failed": per_rank(
                proxy,
                lambda info: (
                    info.GetFieldDataInformation().GetArrayInformation("Error") is not None
                ),
            ),
        }
        if not any(record[name]["failed"]):
            found = (proxy.Input if name == "gradient" else proxy).FieldData
            for key in ("SamplesUsed", "ValidFraction"):
                record[name][key] = found[key].GetRange()
            simple.SaveData(str(results / f"{name}.pvti"), proxy)
    follow(simple.RBFReynoldsStress(read(), **GRID), results)
    reader = read()
    reader.UpdatePipeline()
    record["particles"] = per_rank(reader, lambda info: info.GetNumberOfPoints())
    (results / "record.json").write_text(json.dumps(record))


if __name__ == "__main__":
    if len(sys.argv) > 3:
        simple.Connect("localhost", int(sys.argv[3]))
    main(*map(Path, sys.argv[1:3]))
