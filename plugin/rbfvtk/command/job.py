"""Builds the pipeline, runs it, and writes all of the files or none."""

import os
from contextlib import ExitStack
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from rbfcore import InputError
from rbfcore.storage import replacing

from .. import ranks
from ..arrays import Findings, read_findings
from ..filters.regression import Regression
from ..fit_file import EXTENSION, write_fit
from ..image_source import no_node
from ..readers.fit_reader import RBFFitReader
from ..readers.ptv_reader import PTVReader
from ..settings import AUTOMATIC, NONE
from .files import open_walls, write_image
from .flags import Flags
from .options import Request, UsageError, check_reading, flag_of
from .picture import draw_slices
from .pieces import whole_image
from .progress import ProgressBar
from .summary import summarise
from .vtk_series import find_series
from .vtk_source import SeriesSource


def run_job(request: Request, bar: ProgressBar) -> tuple[str, list[str]]:
    """The summary, on the first rank, and the warnings."""
    paths = {
        ".vti": request.output,
        ".png": request.png,
        EXTENSION: request.properties.get("SaveFit"),
    }
    targets = {suffix: path for suffix, path in paths.items() if path is not None}
    warnings: list[str] = []
    algorithm, read = _make(request.kind, request, bar, warnings), Findings()
    with ranks.team() as team:
        if team.rank == 0:
            _check_targets(targets)
        if request.walls is not None:
            algorithm.SetInputDataObject(1, open_walls(request.walls, request.wall_scale))
    if request.kind is RBFFitReader:
        algorithm.SetFileName(request.files[0])
    else:
        read = _connect_particles(algorithm, request, bar, warnings)
    image, summary = whole_image(_run(algorithm), algorithm.grid()), ""
    columns = request.properties.keys() & {"XColumn", "YColumn", "ZColumn"}
    if columns and algorithm.cloud().findings["PositionSource"] == "Points":
        raise UsageError(f"{flag_of(min(columns))} applies only to tables: leave it out.")
    with ranks.team() as team, ExitStack() as files:
        if team.rank == 0:
            names = {
                suffix: files.enter_context(replacing(path)) for suffix, path in targets.items()
            }
            if read_findings(image)["ValidFraction"] == 0:
                raise InputError(no_node())
            write_image(image, names[".vti"], request.output)
            if ".png" in names:
                samples = algorithm.fitted() if request.kind is RBFFitReader else algorithm.cloud()
                draw_slices(image, samples.quantiles).savefig(names[".png"], format="png")
            if EXTENSION in names:
                write_fit(algorithm.fitted(), str(names[EXTENSION]))
            summary = summarise(read, image, list(targets.values()))
            bar.check()
    return summary, warnings


def _connect_particles(
    algorithm: Any, request: Request, bar: ProgressBar, warnings: list[str]
) -> Findings:
    """Returns what was found in reading them."""
    with ranks.team() as team:
        series = team.gather(find_series(request) if team.rank == 0 else None)[0]
    check_reading(request, is_vtk=series is not None)
    if series is not None:
        source = SeriesSource(series, bar)
        algorithm.SetInputConnection(source.GetOutputPort())
        warnings += series.warnings
        return source.findings
    reader = _make(PTVReader, request, bar, warnings)
    for name in request.files:
        reader.AddFileName(name)
    particles = _run(reader)
    algorithm.SetInputDataObject(0, particles)
    if isinstance(algorithm, Regression):
        _keep_to_the_reader(algorithm, particles.GetPointData())
    return read_findings(particles)


def _make(kind: type, request: Request, bar: ProgressBar, warnings: list[str]) -> Any:
    algorithm = kind()
    algorithm.held_warnings, algorithm.vocabulary = warnings, Flags(kind)
    for name, value in request.properties.items():
        # The fit is saved with the other files, once all else has gone well.
        if name != "SaveFit" and hasattr(algorithm, f"Set{name}"):
            getattr(algorithm, f"Set{name}")(value)
    bar.follow(algorithm)
    return algorithm


def _keep_to_the_reader(algorithm: Any, arrays: Any) -> None:
    """Or a column that --columns set aside would be taken for its name."""
    if not arrays.HasArray("TrackId"):
        algorithm.SetGroupByTrack(False)
    if algorithm.GetFrameArray() == AUTOMATIC and not any(map(arrays.HasArray, ("Frame", "Time"))):
        algorithm.SetFrameArray(NONE)


def _run(algorithm: Any) -> Any:
    algorithm.UpdatePiece(ranks.rank(), ranks.count(), 0)
    if message := algorithm.GetErrorMessage():
        raise InputError(message)
    return algorithm.GetOutputDataObject(0)


def _check_targets(targets: dict[str, str]) -> None:
    """Before the work, which may be long."""
    for suffix, path in targets.items():
        if Path(path).suffix != suffix:
            raise InputError(f"Cannot write {path!r}: give a file name that ends in {suffix}.")
        if os.path.isdir(path):
            raise InputError(f"Cannot write {path}: it is a folder. Give another name.")
        folder = os.path.dirname(os.path.realpath(path))
        if not (os.path.isdir(folder) and os.access(folder, os.W_OK)):
            raise InputError(
                f"Cannot write {path}: its folder is missing or read-only. Give another."
            )
    if ".png" in targets and find_spec("matplotlib") is None:
        raise InputError("--png needs matplotlib: run `pip install matplotlib`, or leave it out.")
