"""ParaView's Python runs this as it starts under `rbfparaview`, before any plugin is loaded.

It must run on Python 3.9 too, so that the plugin gets to say what it needs.
"""

import inspect
import os
import sys
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import module_from_spec


class OurPackages:
    """Finds our packages alone: the NumPy and VTK beside them in a venv would crash ParaView."""

    folders = os.environ.get("RBF_STATISTICS_PACKAGES", "").split(os.pathsep)

    def find_spec(self, name: str, path: object, target: object = None) -> "ModuleSpec | None":
        return PathFinder.find_spec(name, self.folders) if name in ("rbfcore", "rbfvtk") else None


def run_the_hidden_sitecustomize() -> None:
    """Python runs only the first on its path, but a cluster or a user may rely on theirs."""
    others = [folder for folder in sys.path if folder != os.path.dirname(__file__)]
    spec = PathFinder.find_spec("sitecustomize", others)
    if spec and spec.loader:
        spec.loader.exec_module(module_from_spec(spec))


# ParaView 5.11's loader imports this function, which Python 3.11 (Debian 12) no longer has.
vars(inspect).setdefault("getargspec", inspect.getfullargspec)
sys.meta_path.insert(0, OurPackages())
run_the_hidden_sitecustomize()
