#!/bin/sh
# Installs those of the named Debian packages that are missing. Without apt, it only names them.
set -eu

if ! command -v apt-get >/dev/null; then
    echo "No apt here. If something is missing below, install your system's version of: $*" >&2
    exit 0
fi

missing=
for package in "$@"; do
    dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing="$missing $package"
done
[ -n "$missing" ] || exit 0

echo "Installing$missing" >&2
[ "$(id -u)" = 0 ] && as_root= || as_root=sudo
# One unreachable third-party source must not stop the rest.
$as_root apt-get -qq update || true
$as_root env DEBIAN_FRONTEND=noninteractive apt-get -qq install --no-install-recommends $missing >/dev/null
