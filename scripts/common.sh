# shellcheck shell=bash
# What the scripts share: the Debian packages that each job needs, and their installation.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build=$root/build

# Debian's Python modules belong to /usr/bin/python3, whichever python3 comes first on PATH.
export python=${LONGSTEP_PYTHON:-/usr/bin/python3}

packages_for() {
    case $1 in
        build)
            echo gcc g++ meson ninja-build pkg-config libyaml-dev libmuparser-dev check
            [ -n "${PETSC_DIR:-}" ] || echo petsc-dev libhdf5-openmpi-dev libopenblas-dev
            ;;
        plot) echo python3-matplotlib python3-h5py ;;
        test)
            echo python3-pytest python3-scipy
            [ -n "${PETSC_DIR:-}" ] || echo libpetsc3.18-dev-examples python3-petsc4py-real
            ;;
        peers) echo libslepc-real-dev libsundials-dev ;;
        lint) echo git clang-format clang-tidy shellcheck flake8 mypy ;;
    esac
}

# Installs what is missing for the named jobs. Where it cannot, it says what to install and lets the job try:
# a cluster may provide the same software by other means.
install_packages() {
    local job package missing=() privileged=()
    for job; do
        for package in $(packages_for "$job"); do
            dpkg-query -W -f '${db:Status-Status}\n' "$package" 2>/dev/null | grep -qx installed ||
                missing+=("$package")
        done
    done
    [ ${#missing[@]} -gt 0 ] || return 0

    [ "$(id -u)" -eq 0 ] || privileged=(sudo)
    if [ -z "${LONGSTEP_NO_INSTALL:-}" ] && command -v apt-get >/dev/null; then
        echo "Installing ${missing[*]}"
        "${privileged[@]}" apt-get update -qq &&
            "${privileged[@]}" env DEBIAN_FRONTEND=noninteractive \
                apt-get install -y -qq --no-install-recommends "${missing[@]}" && return 0
    fi
    echo "Longstep needs these Debian packages, or this system's equivalents:" >&2
    echo "    apt-get install ${missing[*]}" >&2
}

configure() {
    [ -f "$build/build.ninja" ] || meson setup "$build" "$root"
}

compile() {
    configure
    ninja -C "$build"
}

refuse_arguments() {
    [ $# -eq 0 ] && return
    echo "usage: $0 (it takes no arguments)" >&2
    exit 2
}
