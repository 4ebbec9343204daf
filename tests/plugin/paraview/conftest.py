import runpy

import pytest
from paraview import simple

from tests.plugin.support import ROOT


def pytest_configure():
    runpy.run_path(str(ROOT / "scripts" / "load_plugin.py"))


@pytest.fixture(autouse=True)
def empty_pipeline(messages):
    yield
    for proxy in [*simple.GetViews(), *reversed(simple.GetSources().values())]:
        simple.Delete(proxy)
