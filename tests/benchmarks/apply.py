"""One Apply of RBF Reynolds Stress, timed in a process of its own, for `wait`.

It uses released names only, so that it also runs on the code of a release.
"""

import json
import re
import sys
import time
from pathlib import Path

import numpy as np
from vtkmodules.util.numpy_support import numpy_to_vtk
from vtkmodules.vtkCommonCore import vtkPoints
from vtkmodules.vtkCommonDataModel import vtkPolyData

import rbfvtk


def read_cloud(folder):
    cloud = vtkPolyData()
    cloud.SetPoints(vtkPoints())
    for path in folder.glob("*.npy"):
        array = numpy_to_vtk(np.load(path))
        array.SetName(path.stem)
        if path.stem == "Points":
            cloud.GetPoints().SetData(array)
        else:
            cloud.GetPointData().AddArray(array)
    return cloud


def update(stress):
    start = time.perf_counter()
    stress.Update()
    if stress.GetErrorMessage():
        sys.exit(stress.GetErrorMessage())
    return time.perf_counter() - start


def peak_memory():
    """In GB. Not from getrusage, whose peak includes that of the parent process."""
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) * 1024 / 1e9


def measure(folder, properties):
    stress = rbfvtk.RBFReynoldsStress()
    stress.SetInputDataObject(read_cloud(folder))
    for name, value in properties.items():
        getattr(stress, f"Set{name}")(value)
    found = {"wait": update(stress)}
    peak = peak_memory()
    stress.SetSamplingDimensions(*np.add(stress.GetOutputDataObject(0).GetDimensions(), 1).tolist())
    found |= {"grid": update(stress), "peak": peak}
    stress.SetSamplingDimensions(2, 2, 2)
    stress.SetSaveFit(str(folder / "fit.rbf"))
    update(stress)
    return found | {"file": (folder / "fit.rbf").stat().st_size / 1e6}


if __name__ == "__main__":
    print(json.dumps(measure(Path(sys.argv[1]), json.loads(sys.argv[2]))))
