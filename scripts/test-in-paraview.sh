#!/bin/sh
# Runs the tests with ParaView's own Python. `make test-paraview` sets up what it needs.
cd "$(dirname "$0")/.." || exit
export PYTHONPATH="$PWD/.venv-paraview"
pytest="-m pytest -q -o cache_dir=.pytest_cache/paraview"
pvpython="scripts/with-screen.sh pvpython --dr"

# pvpython joins an MPI job of its own and has no sys.executable, so it is poor at starting
# Python processes. Debian's ParaView shares its packages with the system's Python.
python=/usr/bin/python3
$python -c 'import paraview' 2>/dev/null || python=$pvpython

status=0
$python $pytest $(scripts/ignore-long-tests.sh) tests/core || status=1
$pvpython $pytest tests/plugin || status=1
exit $status
