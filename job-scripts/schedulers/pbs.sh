# shellcheck shell=bash disable=SC2034,SC2154 # common.sh describes the variables
# PBS Professional and OpenPBS.
submitter='qsub'

launcher() { echo mpiexec; }

# PBS replaces a log that has a fixed name. Given a folder, it names each log after its job.
directives() {
    prefixed '#PBS' "-N $1" "-l select=$2:ncpus=$3:mpiprocs=$3" "-l walltime=$limit" "-j oe" "-o \"${4%/*}/\"" \
        "${LONGSTEP_ACCOUNT:+-A $LONGSTEP_ACCOUNT}" "${LONGSTEP_QUEUE:+-q $LONGSTEP_QUEUE}"
    case $kind in
        long) prefixed '#PBS' "-r y" ;;
        strong | weak) prefixed '#PBS' "-l place=scatter:excl" ;;
    esac
    prefixed '#PBS' "$LONGSTEP_DIRECTIVES"
}
