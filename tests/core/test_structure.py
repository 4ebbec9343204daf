"""Imports run one way, and the saved format is the one that is written down."""

import ast
import graphlib
import re
from importlib.util import resolve_name
from pathlib import Path

import numpy as np

from rbfcore.numerics.cells import Cells
from rbfcore.numerics.polynomials import Polynomials
from rbfcore.regression.multilevel import tuning
from rbfcore.storage.schema import RECORDS

ROOT = Path(__file__).parents[2]
PUBLIC = {
    "rbfcore",
    *(f"rbfcore.{name}" for name in ("derived", "frontend", "synthetic", "tensors")),
}


def imports_of(path):
    """Modules, and the names from them, which may be modules too."""
    package = ".".join(path.relative_to(ROOT).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from ((module, alias.name) for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from ((alias.name, "") for alias in node.names)


def test_no_part_of_the_solver_imports_in_a_circle():
    """Neither among the parts at its top, nor among the modules of a folder."""
    graph = {}
    for path in (ROOT / "rbfcore").rglob("*.py"):
        own = path.relative_to(ROOT).with_suffix("").parts
        for module, name in imports_of(path):
            other = (*module.split("."), name)
            depth = next((i for i, (a, b) in enumerate(zip(own, other, strict=False)) if a != b), 0)
            if depth and own[depth] != "__init__":
                graph.setdefault(own[: depth + 1], set()).add(other[: depth + 1])
    order = list(graphlib.TopologicalSorter(graph).static_order())  # raises on a circle
    assert order.index(("rbfcore", "cloud")) < order.index(("rbfcore", "regression"))


def test_the_plugin_uses_only_public_modules():
    used = {module for path in (ROOT / "plugin").rglob("*.py") for module, _ in imports_of(path)}
    assert "rbfcore" in used and {name for name in used if name.startswith("rbfcore")} <= PUBLIC


def test_the_page_on_saved_fits_lists_each_record_with_its_keys():
    page = (ROOT / "docs" / "saved-fits.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| `([\w ]+)` \| (.*?) \|", page, re.MULTILINE)
    listed = {name: re.findall(r"`(\w+)`", keys) for name, keys in rows}
    assert listed == {name: record.keys.split() for name, record in RECORDS.items()}
    monomials = [
        "".join("xyz"[a] * n for a, n in enumerate(e)) for e in Polynomials.of(3, 2).exponents
    ]
    assert monomials == ["", "x", "y", "z", "xx", "xy", "xz", "yy", "yz", "zz"]


def test_the_page_on_the_multilevel_method_names_only_constants_that_exist():
    page = (ROOT / "docs" / "multilevel.md").read_text(encoding="utf-8")
    named = set(re.findall(r"\b[A-Z]{4,}(?:_[A-Z]+)*\b|\b[A-Z]+(?:_[A-Z]{2,})+\b", page))
    assert len(named) > 20 and named <= vars(tuning).keys()


def test_cells_hold_the_points_that_a_histogram_counts():
    x = np.random.default_rng(0).uniform(-1, 2, (3, 500))
    cells = Cells.over(np.array([[-1.0, -1, -1], [2, 1.2, 0]]), 0.7)
    edges = [np.r_[-1 + 0.7 * np.arange(n), np.inf] for n in cells.shape]
    counts = np.histogramdd(x.T, edges)[0]
    assert np.bincount(cells.keys(x), minlength=cells.count).tolist() == counts.ravel().tolist()
    inside = x[:, (x < [[2], [1.2], [0]]).all(axis=0)]
    assert np.abs(cells.centres(cells.index(inside)) - inside).max() <= 0.35
