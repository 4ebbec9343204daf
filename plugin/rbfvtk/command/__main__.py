"""The command without pip: `rbfparaview pvpython -m rbfvtk.command`."""

import sys

from . import main

if status := main():  # even exit(0) would keep pvbatch from ending its MPI job in order
    sys.exit(status)
