"""The command `rbfparaview`. It imports only the standard library, so Python 3.9 can run it."""

import os
import re
import shutil
import signal
import subprocess
import sys
from importlib import metadata
from pathlib import Path

HERE = Path(__file__).resolve().parent
ENTRY = "RBFStatistics.py"
PROGRAMS = ("paraview", "pvpython", "pvbatch", "pvserver")
APPLICATIONS = "/Applications"
USAGE = """\
usage: rbfparaview [PROGRAM] [ARGUMENTS...]

Starts ParaView with the RBF Statistics plugin loaded. PROGRAM is paraview (the default),
pvpython, pvbatch or pvserver, or the path of one of them. It is given the ARGUMENTS.

  rbfparaview
  rbfparaview pvpython script.py
  mpirun -n 4 rbfparaview pvbatch script.py"""


def main() -> None:
    command = sys.argv[1:]
    if command[:1] in (["-h"], ["--help"]):
        print(USAGE)
        return
    if not command or Path(command[0]).name.lower().removesuffix(".exe") not in PROGRAMS:
        command.insert(0, "paraview")
    program = shutil.which(command[0]) or _installed(command[0])
    if program is None:
        sys.exit(
            f"rbfparaview: {command[0]} was not found. Install ParaView and put its bin folder on "
            f"PATH, or give the whole path of {Path(command[0]).name} as the first argument."
        )
    plugin, packages = _locate()
    _prepend("PV_PLUGIN_PATH", plugin)
    _prepend("PYTHONPATH", HERE / "startup")
    os.environ["RBF_STATISTICS_PACKAGES"] = os.pathsep.join(map(str, packages))
    arguments = _with_negative_numbers(command[1:])
    if sys.platform == "win32":  # where execv neither quotes the arguments nor waits
        signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C reaches the program too
        sys.exit(subprocess.call([program, *arguments]))
    # Becoming the program leaves signals, the exit code and the MPI rank to it.
    os.execv(program, [program, *arguments])


def _installed(name: str) -> "str | None":
    """In the newest of Kitware's builds for Windows and macOS, which are not put on PATH."""
    if sys.platform == "win32":
        folder, pattern = os.environ.get("PROGRAMFILES", ""), f"ParaView*/bin/{name}.exe"
    else:
        folder, pattern = APPLICATIONS, f"ParaView*.app/Contents/*/{name}"
    found = (
        [str(path) for path in Path(folder).glob(pattern)] if folder and name in PROGRAMS else []
    )
    return max(found, key=lambda path: [*map(int, re.findall(r"\d+", path))], default=None)


def _with_negative_numbers(arguments: list[str]) -> list[str]:
    """ParaView would take -50 for an option of its own. Our command drops the space again."""
    if "rbfvtk.command" not in arguments:
        return arguments
    return [f" {word}" if re.match(r"-\.?\d", word) else word for word in arguments]


def _locate() -> tuple[Path, list[Path]]:
    """The folder of the entry file, and the folders that hold rbfcore and rbfvtk."""
    root = HERE.parents[1]
    if (root / "plugin" / ENTRY).exists():
        return root / "plugin", [root, root / "plugin"]
    for wheel in metadata.distributions(name="rbf-statistics", path=[str(HERE.parent)]):
        for file in wheel.files or []:
            if file.name == ENTRY and os.path.exists(file.locate()):
                return Path(file.locate()).resolve().parent, [HERE.parent]
    sys.exit(f"rbfparaview: {ENTRY} is missing. Install the package, or unzip the plugin, again.")


def _prepend(variable: str, folder: Path) -> None:
    # ParaView splits its list at semicolons on every system.
    for separator in (os.pathsep, ";"):
        if separator in str(folder):
            sys.exit(
                f"rbfparaview: ParaView cannot load from {folder}, as the path holds "
                f"{separator!r}. Rename that folder."
            )
    os.environ[variable] = os.pathsep.join(filter(None, [str(folder), os.environ.get(variable)]))
