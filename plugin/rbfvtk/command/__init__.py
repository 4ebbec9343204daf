"""`rbfstats`: from particle files to an image of their statistics. See docs/command.md."""

import sys
from collections.abc import Sequence

from ..requirements import unmet_requirement


def main(arguments: "Sequence[str] | None" = None) -> int:
    """Returns the exit status: 0, or 1 for a failure, 2 for bad usage and 130 if interrupted."""
    if message := unmet_requirement(in_paraview=False):
        print(f"rbfstats: {message}", file=sys.stderr)
        return 1
    from .launch import launch

    return launch(list(sys.argv[1:] if arguments is None else arguments))
