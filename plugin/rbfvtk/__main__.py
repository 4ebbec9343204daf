"""The command without pip: `pvpython plugin/rbfvtk/__main__.py`, or `python -m rbfvtk`."""

import sys
from pathlib import Path

if __name__ == "__main__":
    if not __package__:
        # Run as a file: rbfcore lies beside this package, or one level further up.
        here = Path(__file__).resolve().parent
        others = [entry for entry in sys.path if Path(entry).resolve() != here]
        sys.path[:] = [str(here.parent), str(here.parent.parent), *others]

    from rbfvtk.command import main

    if status := main():  # even exit(0) would keep pvbatch from ending its MPI job in order
        sys.exit(status)
