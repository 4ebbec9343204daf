"""Builds the pipeline, runs it, and writes all of the files or none."""

import os
from contextlib import ExitStack
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from rbfcore import InputError
from rbfcore.frontend import replacing, speaking

from .. import ranks
from ..arrays import read_findings
from ..filters.rbf_pressure import RBFPressure
from ..filters.rbf_profile import RBFProfile
from ..filters.regression import Regression
from ..fit_file import EXTENSION, write_fit
from ..fluid import FluidSettings, properties_of
from ..readers.fit_reader import RBFFitReader
from ..readers.ptv_reader import PTVReader
from ..settings import AUTOMATIC, NONE
from ..summary import WARNING, line
from .files import open_walls, write_data
from .flags import Flags
from .options import Request, UsageError, check_reading, flag_of
from .picture import draw_slices
from .pieces import whole_image
from .profile import draw_chart, write_table
from .progress import ProgressBar
from .vtk_series import find_series
from .vtk_source import SeriesSource

ENDINGS = {
    "--output": ".vti",
    "--png": ".png",
    "--body": ".vtp",
    "--save-fit": EXTENSION,
    "--profile-csv": ".csv",
    "--profile-png": ".png",
}
# Where no image is written: enough for the summary to tell the resolution.
FEW_NODES = (16, 16, 16)


def run_job(request: Request, bar: ProgressBar) -> tuple[str, list[str]]:
    """The summary, on the first rank, and the warnings."""
    targets, warnings = dict(request.outputs), list[str]()
    if "SaveFit" in request.properties:
        targets["--save-fit"] = request.properties["SaveFit"]
    algorithm = last = _make(request.kind, request, bar, warnings)
    if request.has_pressure:
        last = _make(RBFPressure, request, bar, warnings)
        last.SetInputConnection(algorithm.GetOutputPort())
        with speaking(last.vocabulary):
            properties_of(last.settings(FluidSettings))  # refuses what is missing, before the fit
    if (
        not targets.keys() & {"--output", "--png"}
        and "SamplingDimensions" not in request.properties
    ):
        algorithm.SetSamplingDimensions(FEW_NODES)
    with ranks.team() as team:
        if team.rank == 0:
            _check_targets(targets)
        if request.walls is not None:
            algorithm.SetInputDataObject(1, open_walls(request.walls, request.wall_scale))
        if request.surface is not None:
            last.SetInputDataObject(1, open_walls(request.surface, request.wall_scale))
    if request.kind is RBFFitReader:
        algorithm.SetFileName(request.files[0])
    else:
        _connect_particles(algorithm, request, bar, warnings)
    piece = _run(algorithm)  # first, so that its failure is told in its own words
    image, summary = whole_image(piece if last is algorithm else _run(last), algorithm.grid()), ""
    columns = request.properties.keys() & {"XColumn", "YColumn", "ZColumn"}
    if columns and algorithm.cloud().findings["PositionSource"] == "Points":
        raise UsageError(f"{flag_of(min(columns))} applies only to tables: leave it out.")
    profile = None if request.line is None else _profile(last, request, bar, warnings)
    with ranks.team() as team, ExitStack() as files:
        table = None if profile is None else _output(profile)
        if team.rank == 0:
            names = {flag: files.enter_context(replacing(path)) for flag, path in targets.items()}
            _write(algorithm, image, table, names, targets)
            if "--body" in names:
                _write_body(last.GetOutputDataObject(1), names["--body"], targets["--body"])
            lines = str(read_findings(image)["Summary"]).splitlines()
            lines = [text for text in lines if not text.startswith(WARNING)]  # they go to stderr
            summary = "\n".join([*lines, line("Wrote", ", ".join(targets.values()))])
            bar.check()
    return summary, warnings


def _write(
    algorithm: Any, image: Any, table: Any, names: dict[str, Path], targets: dict[str, str]
) -> None:
    """`names` are the temporary ones of the `targets`."""
    if names.keys() & {"--output", "--png"} and read_findings(image)["ValidFraction"] == 0:
        raise InputError(algorithm.no_node())
    if "--output" in names:
        write_data(image, names["--output"], targets["--output"])
    if "--png" in names:
        samples = algorithm.fitted() if isinstance(algorithm, RBFFitReader) else algorithm.cloud()
        draw_slices(image, samples.quantiles).savefig(names["--png"], format="png")
    if "--save-fit" in names:
        write_fit(algorithm.fitted(), str(names["--save-fit"]))
    if "--profile-csv" in names:
        write_table(table, names["--profile-csv"])
    if "--profile-png" in names:
        draw_chart(table).savefig(names["--profile-png"], format="png")


def _write_body(surface: Any, path: Path, name: str) -> None:
    if not surface.GetNumberOfPoints():
        reasons = read_findings(surface)["PressureWarnings"]
        raise InputError(f"Cannot write {name}: the walls have no loads. {reasons}")
    write_data(surface, path, name)


def _profile(algorithm: Any, request: Request, bar: ProgressBar, warnings: list[str]) -> Any:
    profile = _make(RBFProfile, request, bar, warnings)
    start, end = np.reshape(request.line or (), (2, 3))
    profile.SetPoint1(start)
    profile.SetPoint2(end)
    profile.SetInputConnection(algorithm.GetOutputPort())
    profile.UpdatePiece(ranks.rank(), ranks.count(), 0)
    return profile


def _connect_particles(
    algorithm: Any, request: Request, bar: ProgressBar, warnings: list[str]
) -> None:
    with ranks.team() as team:
        series = team.gather(find_series(request) if team.rank == 0 else None)[0]
    check_reading(request, is_vtk=series is not None)
    if series is not None:
        source = SeriesSource(series, bar)
        algorithm.SetInputConnection(source.GetOutputPort())
        warnings += series.warnings
        return
    reader = _make(PTVReader, request, bar, warnings)
    for name in request.files:
        reader.AddFileName(name)
    particles = _run(reader)
    algorithm.SetInputDataObject(0, particles)
    if isinstance(algorithm, Regression):
        _keep_to_the_reader(algorithm, particles.GetPointData())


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
    return _output(algorithm)


def _output(algorithm: Any) -> Any:
    if message := algorithm.GetErrorMessage():
        raise InputError(message)
    return algorithm.GetOutputDataObject(0)


def _check_targets(targets: dict[str, str]) -> None:
    """Before the work, which may be long."""
    if len({os.path.realpath(path) for path in targets.values()}) < len(targets):
        raise UsageError("Two outputs have the same name: give each its own.")
    for flag, path in targets.items():
        if Path(path).suffix != (suffix := ENDINGS[flag]):
            raise InputError(f"Cannot write {path!r}: give a file name that ends in {suffix}.")
        if os.path.isdir(path):
            raise InputError(f"Cannot write {path}: it is a folder. Give another name.")
        folder = os.path.dirname(os.path.realpath(path))
        if not (os.path.isdir(folder) and os.access(folder, os.W_OK)):
            raise InputError(
                f"Cannot write {path}: its folder is missing or read-only. Give another."
            )
        if suffix == ".png" and find_spec("matplotlib") is None:
            raise InputError(
                f"{flag} needs matplotlib: run `pip install matplotlib`, or leave it out."
            )
