"""Runs under mpirun, and prints how far the ranks' results are from the serial ones."""

import json
import pickle
import sys
import time
import warnings
from dataclasses import replace

import numpy as np
from mpi4py import MPI

import rbfcore
from rbfcore.parallel import channel
from rbfcore.parallel.team import Team
from tests.awkward import intermittent_edge
from tests.flows import EDDY, RING, error
from tests.higher import street_samples
from tests.tracers import Convection


class Narrow:
    """A communicator that fails like MPI past 2 GiB, but at a size that the tests can afford."""

    def __getattr__(self, name):
        def call(*arguments, **keywords):
            result = getattr(MPI.COMM_WORLD, name)(*arguments, **keywords)
            assert len(pickle.dumps((arguments[:1], result))) < 2.5 * channel.PIECE_BYTES, name
            return result

        return call


comm, channel.PIECE_BYTES = MPI.COMM_WORLD, 2**18
warnings.simplefilter("ignore", UserWarning)  # the summaries are compared, and list them


def own(count):
    """An uneven share, by row number. The last of three ranks gets nothing."""
    return np.flatnonzero((np.arange(count) % 7 < 2) == comm.rank)


def once(work):
    """Done by one rank for all, while the others sleep: in MPI's calls they would spin."""
    found = work() if comm.rank == 0 else None
    done = comm.Ibarrier()
    while not done.Test():
        time.sleep(0.01)
    return comm.bcast(found)


def readings(stats, places):
    fields = stats.mean, stats.stress
    return [f(places) for field in fields for f in (field, field.gradient, field.standard_error)]


def difference(points, velocity, places, rows, columns, **keywords):
    shares = {name: column[rows] for name, column in columns.items()}
    shared = rbfcore.fit_statistics(points[rows], velocity[rows], comm=comm, **shares, **keywords)
    serial = once(
        lambda: rbfcore.fit_statistics(points, velocity, workers=1, **columns, **keywords)
    )
    covered = serial.covers(places)
    pairs = zip(readings(shared, places[covered]), readings(serial, places[covered]), strict=True)
    times = [stats.summary.correlation_time or 0 for stats in (shared, serial)]
    summaries = {replace(stats.summary, correlation_time=None) for stats in (shared, serial)}
    same = len(summaries) == 1 and np.isclose(*times)
    same = same and np.array_equal(shared.covers(places), covered)
    return max(error(*pair) for pair in pairs) / 100 if same else np.inf


def tracks(told):
    """With a speck among them. Rows are told by the ranks holding one part of the record each."""
    found = Convection().tracks(600, 15)
    points, velocity, ids = found.points.copy(), found.velocity.copy(), found.track_id.copy()
    points[::45], velocity[::45], ids[::45] = [0.25, 0.5], 0, -1
    columns = {"groups": ids, "frames": found.frame} if told == "all" else {}
    rows = np.flatnonzero((found.frame >= 250) == comm.rank) if told == "rows" else own(len(ids))
    order = np.random.default_rng(0).permutation(len(ids)) if told == "nothing" else slice(None)
    return difference(points[order], velocity[order], EDDY.places(500), rows, columns)


def compare(flow, count, grouped=False, **keywords):
    points, velocity = flow.draw(count)
    points[0], points[1], velocity[2] = np.nan, 50, 30
    columns = {"groups": np.arange(count) // 4, "weights": 1 + points[:, 0] ** 2} if grouped else {}
    return difference(points, velocity, 1.1 * flow.places(500), own(count), columns, **keywords)


def awkward(reject):
    """Two very thin volumes, far rows, a huge value and intermittent bursts."""
    points, velocity = intermittent_edge(0, 3000)
    rng = np.random.default_rng(1)
    points = np.column_stack([points, rng.uniform(0, 1e-3, 3000)])
    points[2000:, 0] += 300
    points[:90], velocity[100] = rng.uniform(-3000, 3000, (90, 3)), 1e12 if reject else 20
    return difference(points, velocity, points[100::10], own(3000), {}, reject=reject)


def bins():
    (points, velocity), rows, places = EDDY.draw(3000), own(3000), EDDY.places(200)
    shared = rbfcore.bin_statistics(points[rows], velocity[rows], places, 0.2, comm=comm)
    return error(shared.stress, rbfcore.bin_statistics(points, velocity, places, 0.2).stress) / 100


def loads():
    """Each rank has the whole fit, and they share the work."""
    floor = rbfcore.Wall.from_mesh([[0, 0], [1, 0]], [[0, 1]])
    rod = rbfcore.Wall.from_mesh([[0.2, 0.6], [0.4, 0.6], [0.3, 0.8]], [[0, 1], [1, 2], [2, 0]])
    stats, places = rbfcore.fit_statistics(*EDDY.draw(2000), constraints=floor), EDDY.places(200)

    def found(comm):
        pressure = rbfcore.mean_pressure(stats, 0.01, comm=comm)
        body = rbfcore.surface_loads(pressure, floor, comm=comm)
        balanced = rbfcore.surface_loads(pressure, rod, comm=comm)
        assert balanced.method == "momentum balance"
        forces = np.array([body.force, balanced.force])
        return pressure(places), pressure.standard_error(places), body.shear, forces

    return max(map(error, found(comm), found(None))) / 100


def further():
    """Moments, a scalar that some samples lack, and a wave at uneven phases."""
    points, velocity, phase = street_samples(700, phases=lambda rng, x: rng.vonmises(0, 1, len(x)))
    heat, places = np.where(points[:, 0] < 2.5, velocity[:, 0] + points[:, 1], np.nan), points[:100]

    def found(rows, comm):
        columns = {"phase": phase[rows], "scalars": {"T": heat[rows]}}
        stats = rbfcore.fit_statistics(points[rows], velocity[rows], order=4, comm=comm, **columns)
        fields = stats.triple, stats.flatness, stats.scalars["T"].flux, stats.coherent.at(1.0)
        return [np.nan_to_num(field(places)) for field in fields]

    serial = once(lambda: found(slice(None), None))
    return max(map(error, found(own(700), comm), serial)) / 100


def large_values():
    """How far each kind of call is from its answer, with values of several pieces."""
    values = [np.arange(100_000.0 * rank) + rank for rank in range(comm.size)]
    with Team(1, Narrow()) as team:
        got = [*team.gather(values[comm.rank]), team.sum(values[-1] * comm.rank)]
        got += team.send([values[comm.rank] + to for to in range(comm.size)])
    wanted = [*values, values[-1] * sum(range(comm.size)), *(v + comm.rank for v in values)]
    return float(not all(map(np.array_equal, got, wanted)))


def failure(**keywords):
    """What each rank hears when only the second has a reason to stop."""
    points, velocity = EDDY.draw(2000)
    try:
        rbfcore.fit(points, velocity, comm=comm, **(keywords if comm.rank == 1 else {}))
    except Exception as raised:
        return comm.gather(str(raised))


def give_up(fraction, text):
    raise RuntimeError("out of patience")


manual = rbfcore.Resolution(0.4, 400, 3, max_condition=1e8)
constraints = [rbfcore.DivergenceFree(), rbfcore.Wall.from_mesh([[0, 0], [1, 0]], [[0, 1]])]
differences = {
    "automatic": compare(RING, 4000, reject=True),
    "constrained": compare(EDDY, 8000, True, constraints=constraints, reject=True),
    "manual": compare(EDDY, 4000, True, resolution=manual, constraints=constraints),
    "binned-single": compare(EDDY, 2000, method="binned-single", bin_diameter=0.2, reject=True),
    "binned-double": compare(EDDY, 2000, method="binned-double", bin_diameter=0.06, reject=True),
    "bins": bins(),
    "loads": loads(),
    "chosen": compare(EDDY, 1500, resolution=rbfcore.Resolution(max_condition=1e6)),
    "large values": large_values(),
}
if comm.size == 3:  # two that hold samples and one that does not, which covers two ranks too
    differences["further"] = further()
    differences |= {f"awkward, {reject=}": awkward(reject) for reject in (False, True)}
    differences |= {f"tracks, told {told}": tracks(told) for told in ("all", "rows", "nothing")}
differences = {name: max(comm.allgather(value)) for name, value in differences.items()}
failures = [failure(smoothing=-1), failure(progress=give_up), failure(workers=0)]
if comm.rank == 0:
    json.dump({"differences": differences, "failures": failures}, sys.stdout)
