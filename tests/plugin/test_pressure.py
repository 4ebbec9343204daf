"""RBF Pressure, and the same in the command."""

import numpy as np
import pytest
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersSources import vtkCubeSource, vtkCylinderSource, vtkLineSource
from vtkmodules.vtkIOGeometry import vtkSTLWriter
from vtkmodules.vtkIOXML import vtkXMLPolyDataReader

import rbfcore
from rbfvtk import RBFFitReader, RBFMean, RBFPressure, RBFProbe, RBFProfile, RBFReynoldsStress
from rbfvtk.arrays import add_findings, read_findings
from rbfvtk.command import main
from tests.plugin.support import (
    Result,
    cloud,
    configure,
    connect,
    open_image,
    output_of,
    result_of,
    write_csv,
)

# A planar channel of water in the plane y = 0, 10 mm long and high, with its floor at z = 0.
SIDE, SPEED, VISCOSITY = 0.01, 0.02, 998.2 * 1.004e-6
SLOPE, SHEAR = -8 * VISCOSITY * SPEED / SIDE**2, 4 * VISCOSITY * SPEED / SIDE
UNIT = np.random.default_rng(0).random((3000, 3)) * [1, 0, 1]
POINTS, VELOCITY = SIDE * UNIT, np.outer(4 * SPEED * UNIT[:, 2] * (1 - UNIT[:, 2]), [1, 0, 0])
PLANAR, OPEN = "RBF Pressure: The cloud is flat", "RBF Pressure: The surface is not"


def floor(length=1.0):
    return output_of(configure(vtkLineSource(), Point1=(0, 0, 0), Point2=(SIDE / length, 0, 0)))


def fit(kind=RBFReynoldsStress, length=1.0, speed=1.0, units=("m", "m/s"), walls=False, **more):
    particles = cloud(POINTS / length, VELOCITY / speed)
    add_findings(particles, dict(zip(("LengthUnit", "VelocityUnit"), units, strict=False)))
    return connect(kind, particles, floor(length) if walls else None, **more)


def follow(source, kind=RBFPressure, **properties):
    follower = configure(kind(), **({"Fluid": "Water"} if kind is RBFPressure else {}) | properties)
    follower.SetInputConnection(source.GetOutputPort())
    return follower


def starts(messages, *expected):
    lines = messages.take()
    assert len(lines) == len(expected) and all(map(str.startswith, lines, expected)), lines


def vector(surface, name):
    return vtk_to_numpy(surface.GetFieldData().GetArray(name))[0]


def assert_loads(surface):
    """With the pressure 0 at the inlet."""
    push = -SLOPE * SIDE**2 / 2  # along z, as the pressure is negative
    np.testing.assert_allclose(vector(surface, "FrictionForce"), [SHEAR * SIDE, 0, 0], 1e-3, 1e-9)
    np.testing.assert_allclose(vector(surface, "Force"), [SHEAR * SIDE, 0, push], 1e-3)
    np.testing.assert_allclose(vector(surface, "Moment"), [0, -push * SIDE * 2 / 3, 0], 2e-3)
    body = Result(surface)
    np.testing.assert_allclose(body["WallShearStress"][:, 0], SHEAR, 1e-3)
    np.testing.assert_allclose(body["FrictionVelocity"], np.sqrt(SHEAR / 998.2), 1e-3)


@pytest.mark.parametrize(
    ("length", "speed", "units", "scales"),
    [
        (1.0, 1.0, ("m", "m/s"), {}),
        (1e-3, 1.0, (), {"LengthScale": 1e-3, "VelocityScale": 1.0}),
        (2e-5, 2e-5, ("px", "px/s"), {"LengthScale": 2e-5}),
        (1.0, 50.0, ("m", "m/frame"), {"VelocityScale": 50.0}),
    ],
)
def test_known_units_give_pascals_and_newtons(messages, length, speed, units, scales):
    level = {"Reference": "Point", "ReferencePoint": (0, 0, SIDE / 2 / length)}
    source = fit(length=length, speed=speed, units=units, walls=True)
    pressure = follow(source, ReferenceSpeed=SPEED / speed, **level, **scales)
    result = result_of(pressure)
    starts(messages, PLANAR, OPEN)
    expected = SLOPE * length * result.x[:, 0]
    np.testing.assert_allclose(result["Pressure"], expected, atol=1e-3 * abs(SLOPE) * SIDE)
    np.testing.assert_allclose(result["PressureCoefficient"] * 499.1 * SPEED**2, result["Pressure"])
    np.testing.assert_allclose(
        np.median(result["PressureGradient"], axis=0), [SLOPE, 0, 0], atol=1e-3
    )
    assert np.median(np.abs(result["MomentumResidual"])) < 1e-3 and "TKE" in result.arrays
    assert result.found["PressureUnit"] == "Pa" and "N per m" in result.found["Summary"]
    assert_loads(pressure.GetOutputDataObject(1))


@pytest.mark.parametrize(
    ("units", "assumed"),
    [((), "the positions as m and the velocities as m/s"), (("m", "m/frame"), "a frame as 1 s")],
)
def test_what_was_assumed_is_said(messages, units, assumed):
    result = result_of(follow(fit(RBFMean, units=units)))
    assert f"This takes {assumed}," in result.found["Summary"]
    assert result.found["PressureUnit"] == "assumed Pa"
    starts(
        messages, "RBF Pressure: The cloud's units", "RBF Pressure: The fit has no stress", PLANAR
    )


def test_only_the_viscosity_is_solved_for_again_and_the_grid_plays_no_part(messages, monkeypatch):
    calls, source = [], fit()
    for name in ("fit_statistics", "mean_pressure"):
        real = getattr(rbfcore, name)
        monkeypatch.setattr(rbfcore, name, lambda *a, f=real, **k: calls.append(f) or f(*a, **k))
    pressure = follow(source, Fluid="Custom", Density=1.0, KinematicViscosity=1e-6)
    coarse = result_of(pressure)
    source.SetSamplingDimensions(13, 1, 9)
    fine = result_of(configure(pressure, Density=3.0))
    assert len(calls) == 2
    shared = fine.arrays["Pressure"].reshape(9, 13)[::2, ::2].ravel()
    np.testing.assert_allclose(shared, 3 * coarse.arrays["Pressure"], rtol=1e-9, atol=1e-15)
    own = result_of(configure(pressure, SamplingDimensions=(7, 1, 5)))
    np.testing.assert_allclose(own["Pressure"], 3 * coarse["Pressure"], rtol=1e-9, atol=1e-15)
    box = {"ReferenceBounds": (0, SIDE / 5, 0, 0, -1, 1), "ReferencePressure": 5.0}
    moved = result_of(configure(pressure, Reference="Box", KinematicViscosity=2e-6, **box))
    assert len(calls) == 3
    expected = -48e-6 * SPEED / SIDE**2 * (moved.x[:, 0] - SIDE / 10)
    np.testing.assert_allclose(moved["Pressure"] - 5, expected, atol=1e-7)
    starts(messages, PLANAR)


def test_probe_and_profile_follow_the_pressure_of_a_saved_fit(messages, tmp_path):
    path = str(tmp_path / "a.rbf")
    result_of(fit(walls=True, SaveFit=path))
    saved = configure(RBFFitReader(), FileName=path, SamplingDimensions=(4, 1, 4))
    pressure = follow(saved, Reference="Point", ReferencePoint=(0, 0, SIDE / 2))
    pressure.SetInputDataObject(1, floor())
    table = output_of(follow(pressure, RBFProfile, Point1=(0, 0, 2e-3), Point2=(SIDE, 0, 2e-3)))
    x, p = (vtk_to_numpy(table.GetColumnByName(name)) for name in ("X", "max(Pressure)"))
    np.testing.assert_allclose(p[1:-1], SLOPE * x[1:-1], atol=1e-5)
    assert "Pressure ± 2 SE [Pa]" in read_findings(table)["Chart"].encode().decode("unicode_escape")
    assert_loads(pressure.GetOutputDataObject(1))
    probe = follow(pressure, RBFProbe)
    probe.SetInputDataObject(1, cloud(POINTS[:50]))
    np.testing.assert_allclose(result_of(probe)["Pressure"], SLOPE * POINTS[:50, 0], atol=1e-5)
    starts(messages, PLANAR, OPEN)


def test_bad_settings_name_their_cause_and_empty_both_outputs(messages):
    source = fit(walls=True, units=())
    for properties, cause in [
        (
            {"Fluid": "Custom"},
            'Kinematic Viscosity is missing: give it in m²/s, or choose Fluid "W',
        ),
        ({"Fluid": "Custom", "KinematicViscosity": 1.0}, "Density is missing"),
        ({"Fluid": "Oil"}, "Fluid is 'Oil'"),
        ({"LengthScale": -1.0}, "Length Scale is -1"),
        ({"LengthScale": 1e-3}, "give Velocity Scale too"),
        ({"ReferenceSpeed": np.nan}, "Reference Speed is nan"),
        ({"Reference": "Box", "ReferenceBounds": (1, 0) * 3}, "Reference Bounds is no box"),
        ({"Reference": "Point", "ReferencePoint": (1, 0, 1)}, "Reference is not among the samples"),
    ]:
        pressure = follow(source, **properties)
        assert not output_of(pressure).GetNumberOfPoints()
        assert cause in pressure.GetErrorMessage() and len(messages.take()) == 1
        assert cause in read_findings(pressure.GetOutputDataObject(1))["Error"]


def test_an_abort_stops_it(messages):
    def abort(caller, event):
        if caller.GetProgressText() == "Laying paths through the mask":
            caller.SetAbortExecute(1)

    pressure = follow(fit())
    observer = pressure.AddObserver("ProgressEvent", abort)
    assert not output_of(pressure).GetNumberOfPoints() and pressure.GetStopped()
    pressure.RemoveObserver(observer)
    assert "Pressure" in result_of(pressure).arrays and len(messages.take()) == 2


def test_the_momentum_balance_reaches_the_body_and_the_report(tmp_path, monkeypatch, capsys):
    """Potential flow around a cylinder along y, with a circulation Γ = U L: the lift is ρ U Γ."""
    monkeypatch.chdir(tmp_path)
    z = (2 * UNIT - 1) @ [1, 0, 1j]
    z = z[np.abs(z) > 0.3]
    speed = SPEED * np.conj(1 - (0.3 / z) ** 2 + 1j / (2 * np.pi * z))
    places, velocity = (np.column_stack([a.real, 0 * a.real, a.imag]) for a in (z + 2, speed))
    write_csv("in.csv", "x[mm],y[mm],z[mm],u[m/s],v[m/s],w[m/s]", 10 * places, velocity)
    rod = output_of(configure(vtkCylinderSource(), Radius=3, Center=(20, 0, 0), Resolution=60))
    configure(vtkSTLWriter(), FileName="rod.stl", InputData=rod).Write()
    flags = "--sampling-dimensions 7 1 5 --surface rod.stl --wall-scale 1e-3 --body body.vtp"
    fluid = "--density 1000 --kinematic-viscosity 1e-12"
    assert main(f"in.csv -o out.vti {flags} {fluid}".split()) == 0
    report = capsys.readouterr().out
    assert "by the momentum balance" in report and "force by the surface integral" in report
    body = output_of(configure(vtkXMLPolyDataReader(), FileName="body.vtp"))
    lift = 1000 * SPEED**2 * SIDE
    assert read_findings(body)["LoadMethod"] == "momentum balance"
    for part, share in (("", 0.005), ("Surface", 0.03)):
        force, moment = vector(body, f"{part}Force"), vector(body, f"{part}Moment")
        np.testing.assert_allclose(force / lift, [0, 0, 1], atol=share)
        np.testing.assert_allclose(moment / (2 * SIDE * lift), [0, -1, 0], atol=share)


def test_the_command_writes_the_field_and_the_body(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_csv("in.csv", "x[mm],y[mm],z[mm],u[m/s],v[m/s],w[m/s]", 1e3 * POINTS, VELOCITY)
    slab = output_of(configure(vtkCubeSource(), Bounds=(0, 10, -5, 5, -40, 0)))
    configure(vtkSTLWriter(), FileName="slab.stl", InputData=slab).Write()
    start = "in.csv -o out.vti --sampling-dimensions 7 1 5 --walls slab.stl --wall-scale 1e-3"
    assert main(f"{start} --fluid water --body body.vtp --vorticity".split()) == 0
    assert "Pressure   in Pa, for 998.2 kg/m³" in capsys.readouterr().out
    image = open_image("out.vti")
    assert np.median(image["PressureGradient"][:, 0]) == pytest.approx(SLOPE, rel=1e-2)
    assert "Vorticity" in image.arrays
    body = output_of(configure(vtkXMLPolyDataReader(), FileName="body.vtp"))
    assert vector(body, "FrictionForce")[0] == pytest.approx(SHEAR * SIDE, rel=0.03)
    for flags, status, cause in [
        ("--density 1000", 1, "--kinematic-viscosity is missing"),
        ("--fluid air --density 1", 2, "--density has no effect with --fluid air"),
        ("--body body.vtp", 2, "need the pressure"),
        ("--fluid air --filter bins", 2, "--fluid does not apply"),
    ]:
        assert main(f"{start} {flags}".split()) == status and cause in capsys.readouterr().err
