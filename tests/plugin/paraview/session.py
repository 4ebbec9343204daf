"""Moves data into and out of the ParaView session."""

from paraview import servermanager, simple

from rbfvtk.arrays import named_arrays, to_numpy
from tests.plugin.support import Result, write_csv

__all__ = ["fetch", "point_array", "produce", "write_csv"]


def produce(data):
    source = simple.TrivialProducer()
    source.GetClientSideObject().SetOutput(data)
    source.UpdatePipeline()
    return source


def fetch(proxy):
    return Result(servermanager.Fetch(proxy))


def point_array(proxy, name):
    return to_numpy(named_arrays(servermanager.Fetch(proxy).GetPointData())[name])
