"""Checks the command's paths before the work, so that no input is replaced or misread."""

import os
import re
from collections.abc import Iterable
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from rbfcore import InputError
from rbfcore.frontend import Options, check_writable, expand, is_saved_fit

from ..fit_file import EXTENSION
from .options import Request, UsageError

ENDINGS = {
    "--output": ".vti",
    "--png": ".png",
    "--body": ".vtp",
    "--save-fit": EXTENSION,
    "--profile-csv": ".csv",
    "--profile-png": ".png",
}
# Patterns that the start of a result matches, and that of a file of particles does not.
SIGNATURES = {
    ".vti": b'Name="ValidFraction"',
    ".vtp": b'Name="ValidFraction"',
    ".csv": rb"\ADistance,X,Y,Z,.*,vtkValidPointMask",
    ".png": rb"\A\x89PNG",
}


class Inputs(NamedTuple):
    """What the files, folders and patterns on the command line stand for."""

    particles: dict[Path, bool]  # and whether each was named, not found in a folder or by a pattern
    set_aside: list[Path]  # the meshes and the earlier outputs that lie among them


def check_outputs(outputs: dict[str, str]) -> None:
    """`outputs` are the paths by their flags."""
    if len(set(map(_identity, outputs.values()))) < len(outputs):
        raise UsageError("Two outputs have the same name: give each its own.")
    for flag, path in outputs.items():
        if Path(path).suffix != (suffix := ENDINGS[flag]):
            raise InputError(f"Cannot write {path!r}: give a file name that ends in {suffix}.")
        if suffix == ".png" and find_spec("matplotlib") is None:
            raise InputError(
                f"{flag} needs matplotlib: run `pip install matplotlib`, or leave it out."
            )
        check_writable(path)


def find_inputs(request: Request) -> Inputs:
    """Refuses an output that is an input, unless it is an earlier result that was not named."""
    meshes = [path for path in (request.walls, request.surface) if path]
    of_meshes = set(map(_identity, meshes))
    results = {_identity(path) for path in request.outputs.values() if _is_result(path)}
    inputs = Inputs({}, [])
    for entry in expand(request.files, Options()):
        identity = _identity(entry.path)
        if entry.named and identity in of_meshes:
            raise InputError(f"A file of particles is also the mesh: give it once. It is {entry}.")
        if not entry.named and identity in of_meshes | results:
            inputs.set_aside.append(entry.path)
        else:
            inputs.particles[entry.path] = entry.named
    refuse_as_outputs([*meshes, *inputs.particles], request)
    return inputs


def refuse_as_outputs(inputs: Iterable[str | Path], request: Request) -> None:
    """Raises InputError if an output is one of these files, by whatever path."""
    flags = {_identity(path): flag for flag, path in request.outputs.items()}
    for path in inputs:
        if flag := flags.get(_identity(path)):
            raise InputError(
                f"An input is also an output: give {flag} another name. It would replace {path}."
            )


def _identity(path: str | Path) -> object:
    """Is equal for all paths of one file: through links, and in any case if the disk ignores it."""
    if not os.path.exists(path):
        return os.path.realpath(path).casefold()
    status = os.stat(path)
    # Some network drives do not number their files.
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(path).casefold()


def _is_result(path: str) -> bool:
    signature = SIGNATURES.get(Path(path).suffix)
    if signature is None or not os.access(path, os.R_OK):
        return is_saved_fit(path)
    with open(path, "rb") as file:
        return re.search(signature, file.read(2**16)) is not None
