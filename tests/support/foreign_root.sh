#!/usr/bin/env bash
# usage: foreign_root.sh ARCHITECTURE FOLDER PACKAGE...
# Unpacks this distribution's packages for another processor, for qemu-user. None of them is run,
# and the machine's own package state is left alone.
set -euo pipefail
architecture=$1 root=$2
shift 2
state=$(mktemp -d)
trap 'rm -rf "$state"' EXIT
mkdir -p "$state/lists/partial" "$state/archives/partial" "$root/usr/lib" "$root/usr/bin"
touch "$state/status"

private_apt() {
    apt-get -qq -o "APT::Architecture=$architecture" -o "APT::Architectures=$architecture" \
        -o "Dir::State=$state" -o "Dir::State::status=$state/status" -o "Dir::Cache=$state" \
        -o "APT::Sandbox::User=$(id -un)" -o Debug::NoLocking=1 "$@"
}
private_apt update
private_apt install --yes --download-only --no-install-recommends "$@"

ln -sfn usr/lib "$root/lib"
ln -sfn usr/bin "$root/bin"
for package in "$state"/archives/*.deb; do
    dpkg-deb --fsys-tarfile "$package" | tar --extract --keep-directory-symlink --directory "$root"
done
# Package scripts would have made these links, which NumPy needs.
for library in "$root"/usr/lib/*/{blas/libblas,lapack/liblapack}.so.3; do
    ln -sfr "$library" "$(dirname "$library")/.."
done
