"""`rbfstats`: from particle files to an image of their statistics. See docs/command.md."""

import sys
from collections.abc import Sequence
from importlib.util import find_spec


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns the exit status: 0, or 1 for a failure, 2 for bad usage and 130 if interrupted."""
    if find_spec("vtkmodules") is None:
        print("rbfstats: VTK is missing: run `pip install vtk`, or use pvpython.", file=sys.stderr)
        return 1
    from .launch import launch

    return launch(list(sys.argv[1:] if arguments is None else arguments))
