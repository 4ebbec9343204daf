"""The suite runs twice: all of it on PyPI's vtk, and tests/plugin again inside pvpython."""

from importlib.util import find_spec

collect_ignore = []
if find_spec("paraview") is None:
    collect_ignore.append("plugin/paraview")
if find_spec("vtkmodules") is None:
    collect_ignore.append("plugin")
