"""Builds the pipeline, runs it, and writes all of the files or none."""

from pathlib import Path
from typing import Any

import numpy as np

from rbfcore import InputError
from rbfcore.frontend import Replacement, speaking

from .. import ranks
from ..arrays import read_findings
from ..filters.rbf_pressure import RBFPressure
from ..filters.rbf_profile import RBFProfile
from ..filters.regression import Regression
from ..fit_file import write_fit
from ..fluid import FluidSettings, properties_of
from ..readers.fit_reader import RBFFitReader
from ..readers.ptv_reader import PTVReader
from ..settings import AUTOMATIC, NONE
from ..summary import WARNING, line
from .files import open_walls, write_data
from .flags import Flags
from .options import Request, UsageError, check_reading, flag_of
from .paths import Inputs, check_outputs, find_inputs
from .picture import draw_slices, save_picture
from .pieces import whole_image
from .profile import draw_chart, write_table
from .progress import ProgressBar
from .vtk_series import find_series
from .vtk_source import SeriesSource

# Where no image is written: enough for the summary to tell the resolution.
FEW_NODES = (16, 16, 16)


def run_job(request: Request, bar: ProgressBar) -> tuple[str, list[str]]:
    """The summary, on the first rank, and the warnings."""
    targets, warnings = request.outputs, list[str]()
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
            check_outputs(targets)
        inputs = team.gather(find_inputs(request) if team.rank == 0 else Inputs({}, []))[0]
        if request.walls is not None:
            algorithm.SetInputDataObject(1, open_walls(request.walls, request.wall_scale))
        if request.surface is not None:
            last.SetInputDataObject(1, open_walls(request.surface, request.wall_scale))
    if request.kind is RBFFitReader:
        algorithm.SetFileName(request.files[0])
    else:
        _connect_particles(algorithm, inputs, request, bar, warnings)
    piece = _run(algorithm)  # first, so that its failure is told in its own words
    image, summary = whole_image(piece if last is algorithm else _run(last), algorithm.grid()), ""
    columns = request.properties.keys() & {"XColumn", "YColumn", "ZColumn"}
    if columns and algorithm.cloud().findings["PositionSource"] == "Points":
        raise UsageError(f"{flag_of(min(columns))} applies only to tables: leave it out.")
    profile = None if request.line is None else _profile(last, request, bar, warnings)
    with ranks.team() as team, Replacement() as replacement:
        table = None if profile is None else _output(profile)
        if team.rank == 0:
            for flag, path in targets.items():
                with replacement.of(path) as temporary:
                    _write(flag, temporary, path, algorithm, last, image, table)
            lines = str(read_findings(image)["Summary"]).splitlines()
            lines = [text for text in lines if not text.startswith(WARNING)]  # they go to stderr
            summary = "\n".join([*lines, line("Wrote", ", ".join(targets.values()))])
            bar.check()
    return summary, warnings


def _write(
    flag: str, path: Path, name: str, algorithm: Any, last: Any, image: Any, table: Any
) -> None:
    """Writes the output of that flag to the temporary `path`. `name` is what the user calls it."""
    if flag in ("--output", "--png") and read_findings(image)["ValidFraction"] == 0:
        raise InputError(algorithm.no_node())
    if flag == "--output":
        write_data(image, path, name)
    elif flag == "--png":
        samples = algorithm.fitted() if isinstance(algorithm, RBFFitReader) else algorithm.cloud()
        save_picture(draw_slices(image, samples.quantiles), path)
    elif flag == "--body":
        _write_body(last.GetOutputDataObject(1), path, name)
    elif flag == "--save-fit":
        write_fit(algorithm.fitted(), str(path))
    elif flag == "--profile-csv":
        write_table(table, path)
    else:
        save_picture(draw_chart(table), path)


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
    algorithm: Any, inputs: Inputs, request: Request, bar: ProgressBar, warnings: list[str]
) -> None:
    with ranks.team() as team:
        series = team.gather(find_series(inputs.particles, request) if team.rank == 0 else None)[0]
    check_reading(request, is_vtk=series is not None)
    if series is not None:
        source = SeriesSource(series, bar)
        algorithm.SetInputConnection(source.GetOutputPort())
        warnings += series.warnings
        if source.differences:
            warnings.append(source.differences)
            algorithm.UpdatePiece(ranks.rank(), ranks.count(), 0)
            # The filter sees only time steps, so its message cannot name the file.
            if (message := algorithm.GetErrorMessage()) and not algorithm.GetStopped():
                raise InputError(f"{message} {source.differences}")
        return
    # The reader searches the folders itself, and passes over only what it cannot read.
    for path in inputs.set_aside:
        if not _read([str(path)], request, bar, []).GetErrorMessage():
            raise InputError(
                "A mesh or an output would be read as particles: move it out of their folder. "
                f"It is {path}."
            )
    particles = _output(_read(request.files, request, bar, warnings))
    algorithm.SetInputDataObject(0, particles)
    if isinstance(algorithm, Regression):
        _keep_to_the_reader(algorithm, particles.GetPointData())


def _read(names: list[str], request: Request, bar: ProgressBar, warnings: list[str]) -> Any:
    reader = _make(PTVReader, request, bar, warnings)
    for name in names:
        reader.AddFileName(name)
    reader.UpdatePiece(ranks.rank(), ranks.count(), 0)
    return reader


def _make(kind: type, request: Request, bar: ProgressBar, warnings: list[str]) -> Any:
    algorithm = kind()
    algorithm.held_warnings, algorithm.vocabulary = warnings, Flags(kind)
    for name, value in request.properties.items():
        if hasattr(algorithm, f"Set{name}"):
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
