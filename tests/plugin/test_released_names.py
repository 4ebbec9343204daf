"""Programs written against a release keep working. `released/names.json` only ever grows."""

import inspect
import json
import pkgutil
from pathlib import Path

import pytest

from rbfvtk.command import main

NAMES = json.loads((Path(__file__).parent / "released" / "names.json").read_text())


@pytest.mark.parametrize("name", [name for name in NAMES if name.startswith("rbfcore")])
def test_the_library_keeps_its_names_and_the_order_of_its_arguments(name):
    found = pkgutil.resolve_name(name)
    if NAMES[name]:
        parameters = inspect.signature(found).parameters
        assert [key for key in parameters if key in NAMES[name]] == NAMES[name]
        by_place = [k for k, p in parameters.items() if p.kind is p.POSITIONAL_OR_KEYWORD]
        released = [key in NAMES[name] for key in by_place if key != "self"]
        assert released == sorted(released, reverse=True)


@pytest.mark.parametrize("name", [name for name in NAMES if name.startswith("rbfvtk")])
def test_the_algorithms_keep_their_properties(name):
    algorithm = pkgutil.resolve_name(name)()
    for key in NAMES[name]:
        getattr(algorithm, f"Set{key}")(getattr(algorithm, f"Get{key}")())


def test_the_command_keeps_its_flags(capsys):
    main(["--help"])
    assert set(NAMES["rbfstats"]) <= set(capsys.readouterr().out.replace(",", " ").split())
