"""The command line. Its flags are the panels' controls: `BinDiameter` is `--bin-diameter`."""

import argparse
import os
import re
import sys
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from rbfcore import InputError
from rbfcore.frontend import is_saved_fit

from ..filters.bin_estimator import BinEstimator
from ..filters.rbf_mean import RBFMean
from ..filters.rbf_pressure import RBFPressure
from ..filters.rbf_profile import RBFProfile
from ..filters.rbf_reynolds_stress import RBFReynoldsStress
from ..panels import further, groups, pressure, quantities
from ..panels.controls import Control
from ..readers.fit_reader import RBFFitReader
from ..readers.ptv_reader import PTVReader
from ..settings import defaults_of
from .console import say

FILTERS = {"stress": RBFReynoldsStress, "mean": RBFMean, "bins": BinEstimator}
DEFAULTS = {
    k: v
    for kind in (PTVReader, RBFProfile, RBFPressure, *FILTERS.values())
    for k, v in defaults_of(kind).items()
}
# For VTK's files. In the others, the PTV Reader settles the arrays.
ARRAYS = ["VelocityArray", "TrackArray", *(f"{letter}Column" for letter in "XYZUVW")]
SECTIONS: dict[str, list[Any]] = {
    "reading": groups.READING,
    "cleaning": groups.CLEANING,
    "reading VTK's files": [c for c in groups.TRACKED_PARTICLES if c.name in ARRAYS],
    "fit": [
        *(control for control in groups.TRACKED_PARTICLES if control.name not in ARRAYS),
        *groups.RESOLUTION,
        *groups.STRESS,
    ],
    "physics": groups.PHYSICS,
    "further statistics": [*further.FIT, *(c for c in further.OUTPUT if c.name != "PhaseSteps")],
    "bins": [control for control in groups.BINS if control.name != "BinDiameter"],
    "derived quantities": quantities.ALL,
    "pressure": [*pressure.FLUID, *pressure.LEVEL, *pressure.BODY],
    "sampling": groups.SAMPLING,
    "profile": groups.PROFILE,
    "computation": groups.COMPUTATION,
}
CONTROLS = {
    control.name: control
    for controls in SECTIONS.values()
    for control in controls
    if isinstance(control, Control)
    and control.name != "UseInputBounds"  # --sampling-bounds says it
}

OUTPUTS = {
    key: f"--{key.replace('_', '-')}"
    for key in ("output", "png", "profile_csv", "profile_png", "body")
}


class UsageError(InputError):
    pass


@dataclass(frozen=True)
class Request:
    files: list[str]
    outputs: dict[str, str]  # the files to write, by their flags
    line: list[float] | None  # the two ends of a profile
    walls: str | None
    surface: str | None  # the body for the loads, if it is not the walls
    wall_scale: float
    kind: type  # of the algorithm that makes the image
    properties: dict[str, Any]  # those that were given, for it and for the algorithms around it

    @property
    def has_pressure(self) -> bool:
        return any(control.name in self.properties for control in SECTIONS["pressure"])


def parse(arguments: list[str], speaks: bool) -> Request | None:
    """None where only the help was asked for."""
    parser = _parser()
    if {"-h", "--help"} & set(arguments):
        if speaks:
            say(parser.format_help().rstrip(), sys.stdout)
        return None
    given = vars(parser.parse_intermixed_args(list(map(_as_typed, arguments))))
    properties = {name: _value(name, given[name]) for name in CONTROLS if name in given}
    kind: type = FILTERS[given.get("filter", "stress")]
    known, subject = defaults_of(PTVReader), f"--filter {given.get('filter', 'stress')}"
    if any(map(is_saved_fit, given["files"])):
        if len(given["files"]) > 1 or "filter" in given:
            raise UsageError("A saved fit is only sampled: give it alone, and without --filter.")
        kind, known, subject = RBFFitReader, {}, "a saved fit"
    outputs = {flag: given[key] for key, flag in OUTPUTS.items() if key in given}
    _check_outputs(outputs, "profile" in given, kind, properties)
    known |= defaults_of(kind) | defaults_of(RBFProfile)
    _check_use(
        properties, known | (defaults_of(RBFPressure) if kind is not BinEstimator else {}), subject
    )
    if "walls" in given and kind not in (RBFMean, RBFReynoldsStress):
        raise UsageError(f"--walls does not apply to {subject}: leave it out.")
    is_scaled = "wall_scale" in given and "surface" not in given
    if "walls" not in given and (is_scaled or "WallVelocityArray" in given):
        raise UsageError("--wall-scale and --wall-velocity-array need --walls: give the walls.")
    if "SaveFit" in properties:  # it is written with the other files, once all has gone well
        outputs["--save-fit"] = properties.pop("SaveFit")
    if "SamplingBounds" in properties:
        properties["UseInputBounds"] = False
    walls = given.get("walls"), given.get("surface"), given.get("wall_scale", 1.0)
    request = Request(given["files"], outputs, given.get("profile"), *walls, kind, properties)
    _check_body(request)
    return request


def _check_body(request: Request) -> None:
    if (request.surface or "--body" in request.outputs) and not request.has_pressure:
        raise UsageError(
            "--surface and --body need the pressure: give --fluid, or --density and "
            "--kinematic-viscosity."
        )
    needs_body = "--body" in request.outputs or "MomentOrigin" in request.properties
    if needs_body and not (request.surface or request.walls):
        raise UsageError("--body and --moment-origin need a body: give --walls or --surface.")


def _as_typed(argument: str) -> str:
    """Undoes what happens to an argument on its way here."""
    # cmd.exe does not remove single quotes.
    if re.fullmatch(r"'[^']*'", argument) and not os.path.lexists(argument):
        return argument[1:-1]
    # pvpython turns -50 into --50, which `rbfparaview` prevents with a space in front.
    return re.sub(r"^[- ](?=-\.?\d)", "", argument)


def _check_outputs(
    outputs: dict[str, str], has_line: bool, kind: type, properties: dict[str, Any]
) -> None:
    of_profile = [flag for flag in outputs if flag.startswith("--profile")]
    if not has_line:
        needless = of_profile + [flag_of(n) for n in properties if n in defaults_of(RBFProfile)]
        if needless:
            raise UsageError(f"{needless[0]} needs --profile: give the two ends of the line.")
        if not outputs.keys() & {"--output", "--body"}:
            raise UsageError(
                "An output is required: -o/--output, or --profile. See rbfstats --help."
            )
    elif kind is BinEstimator:
        raise UsageError("--profile needs a fit, and bins have none: leave out --filter bins.")
    elif not of_profile:
        raise UsageError("--profile has nowhere to go: give --profile-csv or --profile-png.")


def check_reading(request: Request, is_vtk: bool) -> None:
    """Refuses the flags that are for the other kind of file."""
    for name in request.properties:
        if is_vtk and name in defaults_of(PTVReader):
            raise UsageError(f"{flag_of(name)} does not apply to VTK's files: leave it out.")
        if not is_vtk and name in ARRAYS:
            raise UsageError(f"{flag_of(name)} applies only to VTK's files: give --columns.")


def flag_of(name: str) -> str:
    words = re.sub(r"(?<=.)(?=[A-Z])", "-", name.removeprefix("Compute")).lower()
    return f"--no-{words}" if DEFAULTS[name] is True else f"--{words}"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message}. See rbfstats --help.")


def _parser() -> _Parser:
    parser = _Parser(
        prog="rbfstats",
        usage="rbfstats FILES... -o FLOW.vti [options]",
        description="The mean flow and the Reynolds stress of tracked particles, on a grid.",
        argument_default=argparse.SUPPRESS,
        allow_abbrev=False,
    )
    # Or -1e-3 would be taken for a flag.
    parser._negative_number_matcher = re.compile(r"-\.?\d")  # type: ignore[attr-defined]
    add = parser.add_argument
    add("files", nargs="+", metavar="FILES", help="Files, folders or patterns, or one saved fit.")
    add("-o", "--output", metavar="FLOW.vti", help="The image to write.")
    add("--png", metavar="SLICES.png", help="Also draw the main slices.")
    add("--filter", choices=FILTERS, help="RBF Reynolds Stress (default), RBF Mean, Bin Estimator.")
    for title, controls in SECTIONS.items():
        add = parser.add_argument_group(title).add_argument
        if title == "profile":
            ends = ("X1", "Y1", "Z1", "X2", "Y2", "Z2")
            add("--profile", type=float, nargs=6, metavar=ends, help="The two ends of a line.")
            add("--profile-csv", metavar="FILE.csv", help="The table of the values along it.")
            add("--profile-png", metavar="FILE.png", help="Their chart, with error bands.")
        for control in controls:
            if control.name == "Walls":
                add("--walls", metavar="FILE", help=f"{control.tooltip} STL, PLY, OBJ, VTP or VTU.")
                add("--wall-scale", type=float, metavar="X", help="Multiplies its coordinates.")
            elif control.name == "Surface":
                add("--surface", metavar="FILE", help=f"{control.tooltip} --wall-scale applies.")
                add("--body", metavar="BODY.vtp", help="That surface to write, with its loads.")
            elif control.name in CONTROLS:
                add(flag_of(control.name), dest=control.name, **_keywords(control))
    return parser


def _keywords(control: Control) -> dict[str, Any]:
    default, text = DEFAULTS[control.name], control.tooltip.replace("%", "%%")
    if isinstance(default, bool):
        text = f"Do not {text[0].lower()}{text[1:]}" if default else text
        return {"action": "store_const", "const": not default, "help": text}
    if choices := choices_of(control):
        return {"choices": choices, "help": f"{text} Default: {spelling(default)}."}
    kind = type(np.ravel(default).tolist()[0])
    count = len(default) if isinstance(default, tuple) else None
    metavar = {int: "N", float: "X", str: "TEXT"}[kind]
    return {"type": kind, "nargs": count, "metavar": metavar, "help": text}


def spelling(choice: str) -> str:
    return choice.lower().replace(" ", "-")


def choices_of(control: Control) -> dict[str, str]:
    values = [item.attrib["value"] for part in control.parts for item in part.iter("String")]
    return {spelling(value): value for value in values}


def _value(name: str, given: Any) -> Any:
    choices = choices_of(CONTROLS[name])
    return choices[given] if choices else given


def _check_use(properties: dict[str, Any], known: dict[str, Any], subject: str) -> None:
    """A flag that would have no effect is a mistake, and the result not the one that was meant."""
    for name in properties:
        if name not in known:
            raise UsageError(f"{flag_of(name)} does not apply to {subject}: leave it out.")
        shown = CONTROLS[name].shown
        if shown is None or (other := shown.get("property", "")) not in known.keys() & CONTROLS:
            continue
        value = (known | properties)[other]
        is_switch = isinstance(value, bool)
        matches = str(int(value) if is_switch else value) == shown.attrib["value"]
        if matches == (shown.attrib["inverse"] == "1"):
            is_absent = is_switch and value == DEFAULTS[other]
            state = f"{'without' if is_absent else 'with'} {flag_of(other)}"
            if not is_switch:
                state += f" {spelling(value) if choices_of(CONTROLS[other]) else value}"
            raise UsageError(f"{flag_of(name)} has no effect {state}: change one of them.")
