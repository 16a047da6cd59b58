# shellcheck shell=bash disable=SC2154 # common.sh sets scripts
# The settings of this cluster. Edit them here, or put them in a file that LONGSTEP_SITE names, which is read first.
# A variable in the environment also wins over a line below.

: "${LONGSTEP:=$scripts/../build/longstep}"
: "${LONGSTEP_SCHEDULER:=auto}"      # slurm, pbs, none, or auto for the first that is installed
: "${LONGSTEP_MODULES:=}"            # what each job loads, as in "gcc openmpi petsc"
: "${LONGSTEP_ACCOUNT:=}"
: "${LONGSTEP_QUEUE:=}"              # the queue or partition
: "${LONGSTEP_RANKS_PER_NODE:=32}"
: "${LONGSTEP_DIRECTIVES:=}"         # more options for sbatch or qsub, as in "--qos=long --mem=0"
: "${LONGSTEP_TIME:=01:00:00}"       # the time limit of a job, unless --time gives one
: "${LONGSTEP_MARGIN:=60}"           # seconds of it that a long run leaves for starting and ending MPI
: "${LONGSTEP_CHECKPOINT_EVERY:=1800}"

# The command that starts ranks, to which "-n RANKS" is added, as in "srun --mpi=pmix".
# Empty means srun where Slurm has an MpiDefault, mpiexec in other jobs, and scripts/mpiexec without a scheduler.
: "${LONGSTEP_LAUNCHER:=}"
