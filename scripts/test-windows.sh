#!/bin/sh
# Runs the tests on Windows' Python, NumPy, SciPy and vtk, under Wine. It needs micromamba.
#   test-windows.sh                     all that `make test-windows` runs
#   test-windows.sh tests/plugin -k x   pytest with these arguments
# The first run installs 2 GB into .windows/, or into $WINDOWS_FOLDER.
set -eu
cd "$(dirname "$0")/.."
scripts/setup.sh wine
mkdir -p "${WINDOWS_FOLDER:=.windows}"
folder=$(cd "$WINDOWS_FOLDER" && pwd)
version=3.12
# pip takes the conditions on dependencies for Linux, so the last two must be named.
packages="$(scripts/setup.sh list) colorama tzdata"

export WINEPREFIX="$folder/wine" WINEDEBUG=-all
export WINEPATH="Z:$folder/python;Z:$folder/python/Library/bin"
# Microsoft's C library in place of Wine's; no offers to install add-ons, and no crash dialog.
export WINEDLLOVERRIDES="ucrtbase=n,b;mscoree,mshtml,winedbg.exe="
unset DISPLAY PYTHONPATH

if [ ! -e "$folder/python/installed $packages" ]; then
    command -v micromamba >/dev/null ||
        { echo "Install micromamba, which fetches Windows' Python from conda-forge." >&2; exit 1; }
    echo "Installing into $folder: Python $version for Windows, $packages"
    rm -rf "$folder/python"
    micromamba create --quiet --yes --root-prefix "$folder/mamba" --prefix "$folder/python" \
        --platform win-64 --override-channels --channel conda-forge python=$version
    rm -f "$folder/python/DLLs/_wmi.pyd" # it crashes Wine 8, and Python can do without it
    .venv/bin/pip install --quiet --disable-pip-version-check --no-compile --only-binary :all: \
        --target "$folder/python/Lib/site-packages" --platform win_amd64 \
        --python-version $version $packages
    wineboot --init
    winecfg -v win10
    touch "$folder/python/installed $packages"
fi

[ $# -gt 0 ] || set -- $(scripts/ignore-long-tests.sh) tests/core tests/plugin
# Python under Wine needs pipes for its streams, and a pipe would lose the exit status.
: | { wine "$folder/python/python.exe" -m pytest -q -o cache_dir=.pytest_cache/windows "$@" 2>&1 &&
    echo 0 >"$folder/status" || echo $? >"$folder/status"; } | cat
exit "$(cat "$folder/status")"
