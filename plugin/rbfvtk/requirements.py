"""Says what this Python lacks for the plugin, before an import fails. Python 3.9 can run it."""

import sys
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path


def unmet_requirement(in_paraview: bool) -> str:
    """A message with the cause and the remedy, or "" if all is there."""
    if sys.version_info[:2] < (3, 10):  # noqa: UP036
        return (
            "RBF Statistics needs Python 3.10: install ParaView 5.12 or newer. This ParaView has "
            "Python {}.{}.".format(*sys.version_info)
        )
    if find_spec("scipy") is None:
        if sys.platform == "win32":
            return (
                "RBF Statistics needs SciPy: install ParaView from its .zip, not its .msi, which "
                "leaves SciPy out. Both are on the same download page."
            )
        return (
            "RBF Statistics needs SciPy: install it (on Debian, python3-scipy), then start "
            "ParaView again. Kitware's own builds for Linux and macOS come with it."
        )
    try:
        import_module("rbfcore.versions")
    except ImportError as error:
        return str(error)
    return _wrong_vtk(in_paraview)


def _wrong_vtk(in_paraview: bool) -> str:
    spec = find_spec("vtkmodules")
    if spec is None:
        return "VTK is missing: run `pip install vtk`, or use pvpython."
    folder = Path(spec.origin or "").parent.parent
    installers = [path.read_bytes() for path in folder.glob("vtk-*.dist-info/INSTALLER")]
    if all(name.startswith(b"conda") for name in installers):  # ParaView may be built on conda's
        return ""
    if (folder / "paraview").is_dir():
        return (
            "PyPI's vtk has overwritten ParaView's: delete this environment and create it again. "
            "Uninstalling vtk does not repair it. Then install neither vtk nor the extra [vtk] "
            f"with pip. The folder is {folder}."
        )
    if in_paraview:
        return (
            "PyPI's vtk hides ParaView's: uninstall it, or take its folder off PYTHONPATH. "
            f"The folder is {folder}."
        )
    return ""
