# shellcheck shell=bash disable=SC2034,SC2154 # common.sh describes the variables
submitter=sbatch

# srun can start MPI only if the site has told it how.
launcher() {
    local protocol=${SLURM_MPI_TYPE:-$(scontrol show config | sed -n 's/^MpiDefault *= *//p')}
    case $protocol in
        none | '(null)') echo mpiexec ;;
        *) echo srun ;;
    esac
}

directives() {
    prefixed '#SBATCH' "--job-name=$1" "--nodes=$2" "--ntasks=$ranks" "--ntasks-per-node=$3" "--time=$limit" \
        "--output=\"$4\"" --open-mode=append \
        "${LONGSTEP_ACCOUNT:+--account=$LONGSTEP_ACCOUNT}" "${LONGSTEP_QUEUE:+--partition=$LONGSTEP_QUEUE}"
    case $kind in
        long) prefixed '#SBATCH' --requeue ;;
        strong | weak) prefixed '#SBATCH' --exclusive ;;
    esac
    prefixed '#SBATCH' "$LONGSTEP_DIRECTIVES"
}

requeue() { scontrol requeue "$SLURM_JOB_ID"; }

is_being_ended() { [[ $(squeue --noheader --jobs="$SLURM_JOB_ID" --format=%T) == COMPLETING ]]; }

signal_unseen_ranks() { scancel --quiet --signal="$1" "$SLURM_JOB_ID"; }
