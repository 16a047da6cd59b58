# shellcheck shell=bash disable=SC2034,SC2154 # the variables are those of common.sh
# The variants of the build. A function variant_NAME gives scripts/build and scripts/test the flag --NAME, which
# works in build-NAME/. It may install packages, export variables and add to setup_options.

variant_mpich() {
    install_packages mpich
    PETSC_DIR=$("$root/scripts/petsc-mpich")
    export PETSC_DIR PETSC_ARCH=mpich
    setup_options+=(-Ddebug=false)
}

variant_int64() {
    install_packages int64
    export PETSC_DIR=/usr/lib/petscdir/petsc64-real PETSC_ARCH=
    setup_options+=(-Ddebug=false)
}

# The instrumentation misleads GCC's warnings.
variant_sanitize() {
    setup_options+=("-Db_sanitize=address,undefined" -Doptimization=1 -Dwerror=false)
}
