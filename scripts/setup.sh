#!/bin/sh
# Installs what is missing. Python packages go into folders named .venv* in the checkout.
#   setup.sh paraview     ParaView with SciPy and a virtual screen; fails if they cannot be had
#   setup.sh vtk          .venv: NumPy, SciPy and PyPI's vtk
#   setup.sh tools        .venv with the test tools too
#   setup.sh pytest       .venv-paraview: pytest alone, for ParaView's own Python
set -eu
cd "$(dirname "$0")/.."

apt_install() {
    command -v apt-get >/dev/null || return 1
    sudo=""
    if [ "$(id -u)" != 0 ]; then
        command -v sudo >/dev/null || return 1
        sudo=sudo
    fi
    echo "Installing Debian's packages: $*"
    # --no-remove: python3-paraview conflicts with python3-vtk9, which the user may need.
    $sudo apt-get update -qq &&
        $sudo env DEBIAN_FRONTEND=noninteractive \
            apt-get install -qq --no-install-recommends --no-remove "$@" >/dev/null
}

has_paraview() {
    pvpython -c 'import scipy' >/dev/null 2>&1
}

has_screen() {
    [ -n "${DISPLAY:-}" ] || [ "$(uname)" != Linux ] ||
        { command -v xvfb-run && command -v xauth; } >/dev/null
}

# make_venv PACKAGES...: does nothing once they are installed.
make_venv() {
    [ -e ".venv/installed $*" ] && return
    if [ ! -x .venv/bin/pip ]; then
        python3 -c 'import ensurepip' 2>/dev/null || apt_install python3 python3-venv
        python3 -m venv .venv
    fi
    echo "Installing into .venv: $*"
    .venv/bin/pip install --quiet --disable-pip-version-check "$@"
    touch ".venv/installed $*"
}

case "${1:-}" in
paraview)
    # Unless named, apt may pick the slow reference BLAS, and leaves the GUI without its icons.
    has_paraview ||
        apt_install paraview python3-paraview python3-scipy libopenblas0-pthread libqt5svg5 || :
    has_paraview || { echo "No pvpython with SciPy is on PATH, and none could be installed."; exit 1; }
    has_screen || apt_install xvfb xauth libgl1-mesa-dri
    ;;
vtk)
    make_venv numpy scipy vtk matplotlib
    ;;
tools)
    make_venv numpy scipy vtk matplotlib h5py pytest hypothesis ruff mypy
    ;;
pytest)
    # Not .venv: PyPI's vtk on its path crashes ParaView. The last two are for Python 3.10.
    [ -d .venv-paraview/pytest ] || .venv/bin/pip install --quiet --disable-pip-version-check \
        --target .venv-paraview pytest exceptiongroup tomli
    ;;
*)
    echo "Usage: $0 paraview | vtk | tools | pytest" >&2
    exit 2
    ;;
esac
