"""Small files with known contents, in the layouts of the tracking programs."""

import ast
import re

import numpy as np


def lines(rows, separator=" ", spelling="{:.10g}"):
    return "".join(separator.join(map(spelling.format, row)) + "\n" for row in rows)


def parabolas(seed=0, tracks=12, frames=9):
    """Ids, frames, positions and exact velocities per frame, sorted by frame.

    Each track has three or more consecutive samples.
    """
    rng = np.random.default_rng(seed)
    rows = []
    for track in range(tracks):
        first = rng.integers(0, frames - 2)
        start, speed, bend = rng.normal(size=(3, 3)) * [[20], [1], [0.02]]
        for t in range(first, rng.integers(first + 3, frames + 1)):
            rows.append([track, t, *(start + speed * t + bend * t**2), *(speed + 2 * bend * t)])
    rows = np.array(rows)[rng.permutation(len(rows))]
    rows = rows[np.argsort(rows[:, 1], kind="stable")]
    return rows[:, 0].astype(int), rows[:, 1].astype(int), rows[:, 2:5], rows[:, 5:]


def links(ids, frames, frame):
    """OpenPTV's prev and next for one frame, counted from 0."""

    def rows_in(other, none):
        there = list(ids[frames == other])
        return [there.index(i) if i in there else none for i in ids[frames == frame]]

    return np.column_stack([rows_in(frame - 1, -1), rows_in(frame + 1, -2)])


def write_ptv_is(folder, ids, frames, points, first=98):
    folder.mkdir(exist_ok=True)
    for frame in range(frames.max() + 1):
        rows = np.column_stack([links(ids, frames, frame), points[frames == frame]])
        (folder / f"ptv_is.{first + frame}").write_text(f"{len(rows)}\n{lines(rows)}")
    return folder


def write_frames(folder, ids, frames, points):
    folder.mkdir(exist_ok=True)
    for frame in np.unique(frames):
        rows = np.column_stack([ids, points])[frames == frame]
        (folder / f"run7_{frame}_cam2.csv").write_text("track,x,y,z\n" + lines(rows, ","))
    return folder


def same_tracks(found, expected):
    """Do two sets of ids group the samples alike?"""
    return len(set(zip(found, expected, strict=True))) == len(set(found)) == len(set(expected))


def advised(message):
    """The `columns` that a message offers."""
    return ast.literal_eval(re.search(r"columns=(\{.*?\}|\[.*?\](?=\.))", str(message))[1])


def said(cloud, words):
    return any(words in note for note in cloud.notes)


def warned(cloud, words):
    return any(words in warning for warning in cloud.warnings)
