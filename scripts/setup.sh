#!/bin/sh
# Installs what is missing. Python packages go into folders named .venv* in the checkout.
#   setup.sh paraview     ParaView with SciPy and a virtual screen; fails if they cannot be used
#   setup.sh mpi          mpirun, and mpi4py for ParaView's Python; fails likewise
#   setup.sh pip          .venv, empty
#   setup.sh vtk          .venv: NumPy, SciPy and PyPI's vtk
#   setup.sh tools        .venv with the test tools too
#   setup.sh programs     git, unzip, and a Python that can make a venv
#   setup.sh pytest       .venv-paraview: the test runner alone, for ParaView's own Python
#   setup.sh debootstrap  what installs another Debian into a folder
#   setup.sh wine         Wine, and pip to fetch Windows' packages
#   setup.sh list         installs nothing, and prints the packages that the tests need
#   setup.sh spicy        .venv-benchmark: as vtk, with the peer that the benchmarks run
set -eu
cd "$(dirname "$0")/.."

# pandas, tables and netCDF4 only write the files that the readers' tests read.
for_tests="numpy scipy vtk matplotlib h5py pyarrow openpyxl pandas tables netCDF4 pytest"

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

# Fails with the plugin's own message, as for the old NumPy and SciPy of Ubuntu 22.04.
check_paraview() {
    PYTHONPATH="$PWD:$PWD/plugin${PYTHONPATH:+:$PYTHONPATH}" pvpython -c '
from rbfvtk.requirements import unmet_requirement
if message := unmet_requirement(in_paraview=True):
    print(message)
    raise SystemExit(1)'
}

# Unless named, apt may pick the slow reference BLAS, and leaves the GUI without its icons.
install_paraview() {
    icons=qt6-svg-plugins
    if grep -qs bookworm /etc/os-release; then icons=libqt5svg5; fi
    apt_install paraview python3-paraview python3-scipy libopenblas0-pthread || return
    apt_install $icons
}

has_screen() {
    [ -n "${DISPLAY:-}" ] || [ "$(uname)" != Linux ] ||
        { command -v xvfb-run && command -v xauth; } >/dev/null
}

has_mpi() {
    command -v mpirun >/dev/null && pvpython -c 'import mpi4py' >/dev/null 2>&1
}

need_python() {
    python3 -c 'import ensurepip' 2>/dev/null || apt_install python3 python3-venv
}

# make_venv FOLDER
make_venv() {
    [ -x "$1/bin/pip" ] && return
    need_python
    python3 -m venv "$1"
}

# fill_venv FOLDER PACKAGES...: does nothing once they are installed.
fill_venv() {
    folder=$1
    shift
    [ -e "$folder/installed $*" ] && return
    make_venv "$folder"
    echo "Installing into $folder: $*"
    "$folder/bin/pip" install --quiet --disable-pip-version-check "$@"
    touch "$folder/installed $*"
}

case "${1:-}" in
paraview)
    has_paraview || install_paraview || :
    has_paraview || { echo "No pvpython with SciPy is on PATH, and none could be installed."; exit 1; }
    check_paraview
    has_screen || apt_install xvfb xauth libgl1-mesa-dri
    ;;
mpi)
    has_mpi || apt_install openmpi-bin python3-mpi4py || :
    has_mpi || { echo "mpirun or ParaView's mpi4py is missing, and could not be installed."; exit 1; }
    ;;
pip)
    make_venv .venv
    ;;
vtk)
    fill_venv .venv numpy scipy vtk matplotlib
    ;;
programs)
    { command -v git && command -v unzip; } >/dev/null || apt_install git unzip
    need_python
    ;;
tools)
    fill_venv .venv $for_tests ruff mypy
    ;;
pytest)
    has_paraview || exit 1
    # Not .venv: PyPI's vtk on its path crashes ParaView. The last two are for Python 3.10.
    version=$(pvpython -c 'import sys; print(*sys.version_info[:2], sep=".")')
    set -- pytest exceptiongroup tomli
    [ -e ".venv-paraview/installed $version $*" ] && exit
    .venv/bin/pip install --quiet --disable-pip-version-check --upgrade \
        --target .venv-paraview --python-version "$version" --only-binary :all: "$@"
    touch ".venv-paraview/installed $version $*"
    ;;
debootstrap)
    command -v debootstrap >/dev/null || apt_install debootstrap
    ;;
wine)
    { command -v wine && command -v wineserver; } >/dev/null || apt_install wine wine64
    make_venv .venv
    ;;
list)
    echo "$for_tests"
    ;;
spicy)
    # Apart, so that its many dependencies can neither hold back nor prop up those of the tests.
    fill_venv .venv-benchmark numpy scipy vtk matplotlib pytest spicy-vki
    ;;
*)
    echo "Usage: $0 WHAT, which is one of those that the script's first lines list." >&2
    exit 2
    ;;
esac
