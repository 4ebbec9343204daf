#!/bin/sh
# Runs a command in another Debian, with this checkout as its working folder. It needs root.
#   in-debian.sh forky pvpython --version
# The first run installs that Debian and its ParaView into .debian/: about 3.5 GB.
set -eu
cd "$(dirname "$0")/.."
[ $# -ge 2 ] || { echo "Usage: $0 SUITE COMMAND..." >&2; exit 2; }
[ "$(id -u)" = 0 ] || { echo "$0 needs root, for debootstrap and chroot." >&2; exit 1; }
suite=$1
shift
case $suite in *[!a-z]* | "") echo "Give a suite such as forky, not '$suite'." >&2; exit 2 ;; esac
root=$PWD/.debian/$suite

if [ ! -e "$root/.ready" ]; then
    scripts/setup.sh debootstrap
    # Wherever this machine gets its own packages.
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | head -n 1)
    # An older debootstrap does not know newer suites, whose script is that of sid.
    debootstrap --variant=minbase "$suite" "$root" "$mirror" \
        /usr/share/debootstrap/scripts/sid >/dev/null
    printf '#!/bin/sh\nexit 101\n' >"$root/usr/sbin/policy-rc.d" # start no services
    chmod +x "$root/usr/sbin/policy-rc.d"
    touch "$root/.ready"
fi
# And in the way that this machine gets them, as through a proxy.
apt-config dump Acquire >"$root/etc/apt/apt.conf.d/00host"

# The mounts end with the command, so deleting .debian/ can never reach the checkout.
exec unshare --mount sh -euc '
    root=$1
    shift
    mkdir -p "$root/project/main" "$root/project/shared"
    for folder in proc sys dev; do mount --rbind "/$folder" "$root/$folder"; done
    mount --bind . "$root/project/main"
    [ ! -d ../shared ] || mount --bind -o ro ../shared "$root/project/shared"
    exec chroot "$root" env -C /project/main -u DISPLAY "$@"' sh "$root" "$@"
