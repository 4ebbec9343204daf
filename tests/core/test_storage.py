"""Saved fits."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import rbfcore
from rbfcore import InputError, Resolution
from rbfcore.regression.multilevel import regression
from rbfcore.storage.integers import deflate, inflate
from tests.flows import RING, WAVES

PLACES = 1.4 * (np.outer(np.arange(60), [0.7548777, 0.5698403]) % 1) - 0.2
KINDS = {
    "automatic": {"constraints": [rbfcore.Dirichlet([[0.5, 0.5]], [0, 0])]},
    "wide": {"resolution": Resolution(1.0, 100, 2, max_condition=1e4), "positive": True},
    "narrow": {"resolution": Resolution(0.2, 12, 1)},
    "binned": {"method": "binned-single", "bin_diameter": 0.4},
}
SAVED = Path(__file__).parent / "saved"

# Two of these kinds are coarse, to keep their files small.
pytestmark = pytest.mark.filterwarnings("ignore:The fit is too smooth")


def readings(stats):
    """Everything that a fit can say, as one array."""
    counts = [getattr(stats.summary, name) for name in ("used", "dropped", "strays", "rejected")]
    parts = [stats.covers(PLACES), stats.bounds, counts]
    for field in (stats.mean, stats.stress):
        parts += [field(PLACES), field.gradient(PLACES), field.hessian(PLACES, exact=True)]
        parts += [field.standard_error(PLACES), field.resolution(PLACES)]
    return np.concatenate([np.ravel(part) for part in parts])


def further_readings(stats):
    """Likewise, with what format version 2 added."""
    fields = [stats.triple, stats.skewness, stats.flatness] if stats.order == 4 else []
    for scalar in stats.scalars.values():
        fields += [scalar.mean, scalar.variance, scalar.flux]
    if stats.is_periodic:
        fields += [stats.coherent.at(1.0), stats.coherent_stress]
    parts = [readings(stats), stats.summary.effective_samples, stats.summary.harmonics]
    parts += [stats.mean.replicates(PLACES[20:24], 1)[1]]
    for field in fields:
        parts += [field(PLACES), field.standard_error(PLACES)]
    return np.concatenate([np.ravel(part) for part in parts])


@pytest.fixture
def saved(tmp_path):
    rbfcore.fit_statistics(*WAVES.draw(200)).save(tmp_path / "flow.rbf")
    return tmp_path / "flow.rbf"


def test_rounded_noise_comes_back_in_a_fraction_of_the_room(monkeypatch, tmp_path):
    samples, sizes, fits = RING.draw(4000), [], []
    for threshold in (np.inf, 0):
        monkeypatch.setattr(regression, "WORTH_ROUNDING", threshold)
        fits.append(rbfcore.fit(*samples))
        fits[-1].save(tmp_path / "flow")
        sizes.append((tmp_path / "flow").stat().st_size)
    fits.append(rbfcore.load(tmp_path / "flow"))
    whole, rounded, loaded = (fit.standard_error(RING.places(500)) for fit in fits)
    assert np.array_equal(loaded, rounded)
    assert 0 < np.std(rounded / whole) < 0.02 and sizes[1] < sizes[0] / 4


@pytest.mark.parametrize("kind", KINDS)
def test_a_fit_comes_back_bit_for_bit(kind, tmp_path):
    stats = rbfcore.fit_statistics(*WAVES.draw(2000), **KINDS[kind])
    stats.save(tmp_path / "flow")
    assert [path.name for path in tmp_path.iterdir()] == ["flow"]
    loaded = rbfcore.load(tmp_path / "flow")
    assert np.array_equal(readings(loaded), readings(stats), equal_nan=True)
    assert loaded.summary == stats.summary


@pytest.mark.parametrize("kind", KINDS)
def test_files_of_format_version_1_still_read_as_they_did(kind):
    stored = SAVED / f"v1-{kind}"
    found = readings(rbfcore.load(stored.with_suffix(".rbf")))
    np.testing.assert_allclose(found, np.load(stored.with_suffix(".npy")), rtol=1e-6, atol=1e-7)


@pytest.mark.parametrize("kind", ["plain", "rounded", "walls", "moments", "scalars", "wave"])
def test_files_of_format_version_2_still_read_as_they_did(kind):
    found = further_readings(rbfcore.load(SAVED / f"v2-{kind}.rbf"))
    # Rounded noise is summed in single precision.
    rtol = 1e-4 if kind == "rounded" else 1e-6
    np.testing.assert_allclose(found, np.load(SAVED / f"v2-{kind}.npy"), rtol=rtol, atol=rtol / 10)


def test_integers_of_any_size_come_back_and_small_ones_take_little_room():
    every = np.arange(-(2**15), 2**15).astype(np.int16).reshape(256, -1).T
    np.testing.assert_array_equal(inflate(deflate(every)), every)
    small = np.random.default_rng(0).integers(-4, 4, 10_000).astype(np.int16)
    assert len(deflate(small)[1]) < 3.3 / 8 * len(small)


def test_a_single_field_comes_back(tmp_path):
    field = rbfcore.fit(PLACES, PLACES[:, 0] ** 2)
    field.save(str(tmp_path / "scalar.rbf"))
    assert np.array_equal(rbfcore.load(tmp_path / "scalar.rbf")(PLACES), field(PLACES))


def test_statistics_of_derived_fields_come_back_whole(tmp_path):
    stats = rbfcore.load(SAVED / "v2-wave.rbf")
    mean, stress = stats.coherent.at(np.pi), stats.coherent_stress
    for made in (rbfcore.Statistics(mean, stress), replace(stats, mean=mean)):
        made.save(tmp_path / "made.rbf")
        assert np.array_equal(readings(rbfcore.load(tmp_path / "made.rbf")), readings(made), True)
    with pytest.raises(InputError, match="The stress was replaced"):
        rbfcore.mean_pressure(replace(stats, stress=stress), 1.0)


def rewrite(path, change):
    with np.load(path) as file:
        arrays = dict(file)
    header = json.loads(arrays["rbfcore_fit"].tobytes())
    change(header, arrays)
    arrays["rbfcore_fit"] = np.frombuffer(json.dumps(header).encode(), np.uint8)
    with path.open("wb") as file:
        np.savez(file, **arrays)


def test_a_newer_version_is_refused_by_name(saved):
    rewrite(saved, lambda header, arrays: header.update(version=4, fit=None))
    with pytest.raises(InputError, match=r"flow\.rbf.*version 4.*up to version 3"):
        rbfcore.load(saved)


def test_the_noise_of_another_layer_is_refused(saved):
    def swap(header, arrays):
        mean, stress = (header["fit"][name]["fit"]["layers"][0] for name in ("mean", "stress"))
        mean["noise"] = stress["noise"]

    rewrite(saved, swap)
    with pytest.raises(InputError, match=r"damaged.*do not match"):
        rbfcore.load(saved)


def damaged_copies(array):
    """Shortened along each axis, and with a NaN."""
    yield from (np.delete(array, -1, axis) for axis in range(array.ndim) if array.shape[axis])
    if array.size:
        yield np.where(np.arange(array.size).reshape(array.shape) == array.size // 2, np.nan, array)


@pytest.mark.parametrize(
    "kind", ["v1-binned", "v1-wide", "v2-rounded", "v2-wave", "formula", "new"]
)
def test_any_array_that_is_shortened_or_not_finite_is_refused(kind, tmp_path):
    """Between them, these files have every type of record that holds an array."""
    path = tmp_path / "flow.rbf"
    if kind == "new":
        floor = rbfcore.Wall.from_mesh([[0, 0], [0.5, 0], [1, 0]], [[0, 1], [1, 2]])
        rbfcore.fit(*WAVES.draw(100), constraints=floor).save(path)
    elif kind == "formula":
        wave = rbfcore.load(SAVED / "v2-wave.rbf")
        rbfcore.Statistics(wave.coherent.at(1.0), wave.coherent_stress).save(path)
    else:
        path.write_bytes((SAVED / f"{kind}.rbf").read_bytes())
    rbfcore.load(path)
    with np.load(path) as file:
        whole = dict(file)
    for name in whole.keys() - {"rbfcore_fit"}:
        for array in damaged_copies(whole[name]):
            with path.open("wb") as file:
                np.savez(file, **whole | {name: array})
            with pytest.raises(InputError, match="damaged"):
                rbfcore.load(path)


@pytest.mark.parametrize("value", [np.nan, None, "1"])
def test_a_number_that_is_none_is_refused(saved, value):
    rewrite(saved, lambda header, arrays: header["fit"]["mean"]["frame"].update(scale=value))
    with pytest.raises(InputError, match=r"damaged.*`scale` of a frame"):
        rbfcore.load(saved)


def test_nothing_is_unpickled(saved):
    rewrite(saved, lambda header, arrays: arrays.update(a0=np.array([{}], dtype=object)))
    with pytest.raises(InputError, match="damaged"):
        rbfcore.load(saved)


@pytest.mark.parametrize(
    "damage", [lambda b: b[: len(b) // 2], lambda b: b"", lambda b: b[:5000] + bytes(64) + b[5064:]]
)
def test_a_damaged_file_is_named(saved, damage):
    saved.write_bytes(damage(saved.read_bytes()))
    with pytest.raises(InputError, match=r"damaged.*flow\.rbf"):
        rbfcore.load(saved)


def test_other_files_are_named(tmp_path):
    np.savez(tmp_path / "cloud.npz", points=PLACES)
    with pytest.raises(InputError, match=r"rbfcore\.read"):
        rbfcore.load(tmp_path / "cloud.npz")
    with pytest.raises(InputError, match="Cannot open"):
        rbfcore.load(tmp_path / "absent.rbf")


def test_a_failed_save_leaves_the_old_file(saved, monkeypatch):
    def full_disk(file, **arrays):
        file.write(b"half")
        raise OSError(28, "No space left on device")

    before, stats = saved.read_bytes(), rbfcore.load(saved)
    monkeypatch.setattr(np, "savez", full_disk)
    with pytest.raises(InputError, match="No space left"):
        stats.save(saved)
    assert saved.read_bytes() == before
    assert list(saved.parent.iterdir()) == [saved]
