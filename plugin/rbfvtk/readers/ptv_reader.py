"""PTV Reader."""

import os
import warnings
from typing import Any

import numpy as np

import rbfcore
from rbfcore import InputError
from rbfcore.frontend import Floats

from .. import ranks
from ..algorithm import ParticleSource
from ..arrays import Findings, add_findings, point_cloud
from ..cache import Cache
from ..inputs.noise import NOISE
from .options import ReadSettings

RESERVED = ("Velocity", "TrackId", "Frame", NOISE, "vtkGhostType")


class PTVReader(ParticleSource):
    """The particles of one file, or of a series of files, as one cloud."""

    LABEL = "PTV Reader"
    SETTINGS = (ReadSettings,)
    KEYWORDS = {"smoothing": "TrackSmoothing"}

    def __init__(self) -> None:
        super().__init__()
        self._names: tuple[str, ...] = ()
        self._output: Cache[Any] = Cache()

    def AddFileName(self, name: str | os.PathLike[str]) -> None:
        """A file, a folder or a pattern."""
        if name:
            self._names += (os.fspath(name),)
            self.Modified()

    def RemoveAllFileNames(self) -> None:
        self._names = ()
        self.Modified()

    def CanReadFile(self, name: str) -> int:
        return int(rbfcore.can_read(name))

    def state(self) -> object:
        # On one rank, Modified() reads the files again, as with VTK's own readers.
        return super().state(), self._names, self.GetMTime() if ranks.count() == 1 else None

    def compute(self) -> Any:
        return self._output.get(self.state(), self._read)

    def _read(self) -> Any:
        if not self._names:
            raise InputError("File Names is empty: choose a file, or a series of files.")
        keywords = self.settings(ReadSettings).keywords()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # the cloud lists them
            cloud = rbfcore.read(
                self._names, **keywords, progress=self.report, comm=ranks.communicator()
            )
        for text in cloud.warnings:
            self.warn(text)
        with ranks.team():
            output = point_cloud(_wide(cloud.points), _wide(cloud.velocity), _arrays(cloud))
            add_findings(output, _findings(cloud))
        return output


def _wide(vectors: Floats) -> Floats:
    return vectors if vectors.shape[1] == 3 else np.pad(vectors, [(0, 0), (0, 1)])


def _arrays(cloud: rbfcore.Cloud) -> dict[str, Floats]:
    labels = {"TrackId": cloud.track_id, "Frame": cloud.frame}
    if "Time" not in cloud.columns:
        labels["Time"] = cloud.time
    if cloud.noise is not None:
        labels[NOISE] = _wide(cloud.noise)
    return {name: values for name, values in labels.items() if values is not None} | _others(cloud)


def _others(cloud: rbfcore.Cloud) -> dict[str, Floats]:
    return {f"{k} (file)" if k in RESERVED else k: v for k, v in cloud.columns.items()}


def _findings(cloud: rbfcore.Cloud) -> Findings:
    dropped = [f"Dropped {count:,}: {reason}" for reason, count in cloud.dropped.items()]
    return {
        "Format": cloud.format,
        "FilesRead": len(cloud.files),
        "RowsInFiles": cloud.rows,
        "RowsDropped": sum(cloud.dropped.values()),
        "LengthUnit": cloud.length_unit or "unknown",
        "VelocityUnit": cloud.velocity_unit or "unknown",
        "OtherColumns": "\n".join(_others(cloud)) or "None",
        "ReaderNotes": "\n".join([*dropped, *cloud.notes]) or "None",
        "ReaderWarnings": "\n".join(cloud.warnings) or "None",
    }
