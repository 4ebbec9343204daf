"""Reading under MPI gives the serial result, and errors reach every rank."""

import copy
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from rbfcore import InputError, read
from rbfcore.readers import formats
from tests.core.readers.writers import lines, parabolas, write_frames, write_ptv_is


class ThreadComm:
    """One thread's end of a communicator. A rank that is left waiting breaks the barrier."""

    def __init__(self, rank, slots, barrier):
        self.rank, self.slots, self.barrier = rank, slots, barrier

    def Get_rank(self):
        return self.rank

    def Get_size(self):
        return len(self.slots)

    def allgather(self, value):
        self.slots[self.rank] = value
        self.barrier.wait()
        values = copy.deepcopy(self.slots)
        self.barrier.wait()
        return values

    def alltoall(self, parcels):
        return [sent[self.rank] for sent in self.allgather(parcels)]


def on_ranks(size, paths, **options):
    slots, barrier = [None] * size, threading.Barrier(size, timeout=20)
    with ThreadPoolExecutor(size) as threads:
        comms = [ThreadComm(rank, slots, barrier) for rank in range(size)]
        return [threads.submit(read, paths, comm=comm, **options) for comm in comms]


def write_runs(folder, ids, frames, points):
    for run in range(3):
        rows = np.column_stack([ids, frames, points + run, points])
        (folder / f"run{run}.txt").write_text("track frame x y z a b c\n" + lines(rows))
    (folder / "run3.txt").write_text("")
    return folder


def write_one(folder, *tracks):
    return write_runs(folder, *tracks) / "run1.txt"


@pytest.mark.parametrize("size", [2, 3, 14])
@pytest.mark.parametrize("writer", [write_ptv_is, write_frames, write_runs, write_one])
def test_the_ranks_rows_are_the_serial_rows(tmp_path, writer, size):
    ids, frames, points, _ = parabolas(tracks=30, frames=12)
    ids[::11] += 100  # lone samples, and gaps
    noisy = points + np.random.default_rng(0).normal(size=points.shape)
    paths = writer(tmp_path, ids, frames, noisy)
    serial = read(paths, smoothing=5)
    parts = [job.result() for job in on_ranks(size, paths, smoothing=5)]
    for name in ("points", "velocity", "track_id", "frame"):
        joined = np.concatenate([getattr(part, name) for part in parts])
        assert_array_equal(joined, getattr(serial, name), strict=True)
    for part in parts:
        assert str(part).splitlines()[1:] == str(serial).splitlines()[1:]
        assert (list(part.columns), part.files) == (list(serial.columns), serial.files)


def test_bad_rows_and_unknown_flags_are_judged_over_all_ranks(tmp_path):
    ids, frames, points, velocity = parabolas(tracks=30)
    for run in range(3):
        rows = np.column_stack([ids, frames, points + run, velocity * (run > 0), 0 * ids + run])
        rows = np.vstack([rows, rows[:run]])
        (tmp_path / f"run{run}.txt").write_text("track frame x y z u v w kind\n" + lines(rows))
    serial = read(tmp_path, false_zeros=False)
    assert sum(serial.dropped.values()) == 3 and "'kind is 1 or 2'" in " ".join(serial.warnings)
    for job in on_ranks(3, tmp_path, false_zeros=False):
        assert (job.result().dropped, job.result().warnings) == (serial.dropped, serial.warnings)


def test_each_file_is_read_by_one_rank(tmp_path, monkeypatch):
    loads, load = [], formats.load

    def counted(source):
        loads.append((threading.get_ident(), source.path))
        return load(source)

    monkeypatch.setattr(formats, "load", counted)
    jobs = on_ranks(3, write_ptv_is(tmp_path, *parabolas()[:3]))
    assert sorted(str(path) for _, path in loads) == sorted(jobs[0].result().files)
    assert list(np.unique([thread for thread, _ in loads], return_counts=True)[1]) == [3, 3, 3]


@pytest.mark.parametrize(
    ("name", "added", "message"),
    [
        ("run2.txt", "1 2 oops\n", "run2.txt, line"),
        ("run1.txt", "77 0 1 1 1 1 1 1\n" * 99, "goes from frame 0 to frame 0"),
        ("run3.txt", "x y u v\n1 2 3 4\n", "Read them separately"),
    ],
)
def test_one_ranks_error_is_raised_on_all(tmp_path, name, added, message):
    with open(write_runs(tmp_path, *parabolas()[:3]) / name, "a") as file:
        file.write(added)
    for job in on_ranks(3, tmp_path):
        with pytest.raises(InputError, match=message):
            job.result()


def test_a_missing_file_is_raised_on_all(tmp_path):
    for job in on_ranks(2, tmp_path / "nothing"):
        with pytest.raises(InputError, match="no such file"):
            job.result()


@pytest.mark.parametrize("size", [2, 5])
@pytest.mark.parametrize("name", ["run.zip", "run.npz"])
def test_one_file_of_many_frames_gives_the_serial_rows(tmp_path, name, size):
    ids, frames, points, _ = parabolas(tracks=30, frames=12)
    if name == "run.zip":
        (tmp_path / "run").mkdir()
        write_frames(tmp_path / "run", ids, frames, points)
        shutil.make_archive(tmp_path / "run", "zip", tmp_path / "run")
    else:
        columns = dict(zip(["track", *"xyz"], [ids, *points.T], strict=True))
        arrays = {f"{k}_{f}": v[frames == f] for f in set(frames) for k, v in columns.items()}
        np.savez(tmp_path / name, **arrays)
    serial = read(tmp_path / name, frame_step=2)
    parts = [job.result() for job in on_ranks(size, tmp_path / name, frame_step=2)]
    assert 0 < len(serial.points) < serial.rows == len(ids)
    assert_array_equal(np.concatenate([part.velocity for part in parts]), serial.velocity)
    assert all((part.rows, part.dropped) == (serial.rows, serial.dropped) for part in parts)
