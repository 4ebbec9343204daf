"""TrackMate's XML: the export of simple tracks, and the full model with its spots and edges."""

import re
from array import array

import numpy as np

from ...errors import InputError
from ..source import Source
from ..table import Table
from ..text import markup


def recognises(source: Source) -> bool:
    start = "\n".join(source.text.head[:100]).lstrip() if source.text else ""
    return start.startswith("<") and bool(re.search(r"<(TrackMate|Tracks)[\s>]", start))


def load(source: Source) -> Table:
    assert source.text is not None
    model = _Model()
    markup.walk(source.text, model.add)
    label, frame, *position, time = np.frombuffer(model.spots).reshape(-1, 6).T
    table = Table("TrackMate XML", ["frame"], [frame], own_ids=True)
    for axis, column in zip("xyz", position, strict=True):
        table.add(f"{axis} [{model.length_unit}]", column)
    if (time > 0).any():  # a movie without a frame interval has 0 throughout
        table.add(f"time [{model.time_unit}]", time)
    if model.has_edges:
        if model.track_of.keys() - set(label):
            raise InputError("Tracks link spots that are not in the file: save it again.")
        label = np.array([model.track_of.get(spot, -1) for spot in label], dtype=float)
    table.add("track_id", label)
    if model.shown is not None:
        hidden = (label >= 0) & ~np.isin(label, model.shown)
        table.false_rows["in a track that TrackMate's filters removed"] = hidden
    return table


class _Model:
    def __init__(self) -> None:
        self.spots = array("d")  # the spot's id or else its track's, frame, x, y, z, time
        self.track_of: dict[float, float] = {}
        self.shown: list[float] | None = None
        self.track, self.interval, self.has_edges = -1.0, 0.0, False
        self.length_unit = self.time_unit = ""

    def add(self, tag: str, has: dict[str, str]) -> None:
        if tag == "Tracks":
            self.length_unit, self.time_unit = has.get("spaceUnits", ""), has.get("timeUnits", "")
            self.interval = float(has.get("frameInterval", 0))
        elif tag == "particle":
            self.track += 1
        elif tag == "detection":
            frame, *position = (float(has[name]) for name in "txyz")
            self.spots.extend([self.track, frame, *position, frame * self.interval])
        elif tag == "Model":
            self.length_unit, self.time_unit = has.get("spatialunits", ""), has.get("timeunits", "")
            self.has_edges = True
        elif tag == "Spot":
            self.spots.extend(float(has[name]) for name in ("ID", "FRAME"))
            self.spots.extend(float(has[f"POSITION_{axis}"]) for axis in "XYZT")
        elif tag == "Track":
            self.track = float(has["TRACK_ID"])
        elif tag == "Edge":
            for end in ("SPOT_SOURCE_ID", "SPOT_TARGET_ID"):
                self.track_of[float(has[end])] = self.track
        elif tag == "FilteredTracks":
            self.shown = []
        elif tag == "TrackID" and self.shown is not None:
            self.shown.append(float(has["TRACK_ID"]))
