import warnings

import pytest


@pytest.fixture(autouse=True)
def quiet_readers():
    """The tests look at Cloud.warnings. Any other warning, such as NumPy's, is a fault."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        warnings.simplefilter("ignore", UserWarning)
        yield


@pytest.fixture
def write(tmp_path):
    def write(content, name="table.txt", encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write
