# shellcheck shell=bash disable=SC2034 # the scripts that read this file use its variables
# Reads the site's settings, then the file of its scheduler, which defines:
#
#   submitter                                    the command that takes a batch script
#   launcher                                     prints the usual command that starts ranks
#   directives NAME NODES RANKS_PER_NODE LOG     prints the head of a batch script; also reads kind, ranks and limit
#
# and may replace the functions at the end of this file.

scripts=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
STOPPED=85

say() { echo "longstep: $*" >&2; }

refuse() {
    say "$@"
    exit 2
}

load_settings() {
    if [ -n "${LONGSTEP_SITE:-}" ]; then
        [ -f "$LONGSTEP_SITE" ] || refuse "LONGSTEP_SITE names '$LONGSTEP_SITE', which is not a file"
        # shellcheck source=/dev/null
        source "$LONGSTEP_SITE"
    fi
    # shellcheck source=job-scripts/site.sh
    source "$scripts/site.sh"
    if [ "$LONGSTEP_SCHEDULER" = auto ]; then
        LONGSTEP_SCHEDULER=none
        if command -v qsub >/dev/null; then LONGSTEP_SCHEDULER=pbs; fi
        if command -v sbatch >/dev/null; then LONGSTEP_SCHEDULER=slurm; fi
    fi
}

load_scheduler() {
    [ -f "$scripts/schedulers/$LONGSTEP_SCHEDULER.sh" ] ||
        refuse "the scheduler must be slurm, pbs or none, not '$LONGSTEP_SCHEDULER'"
    # shellcheck source=/dev/null
    source "$scripts/schedulers/$LONGSTEP_SCHEDULER.sh"
}

# prefixed PREFIX LINE...: prints the lines that are not empty.
prefixed() {
    local line
    for line in "${@:2}"; do
        [ -z "$line" ] || echo "$1 $line"
    done
}

# Puts this job back in the queue, or fails, and then its script is submitted anew.
requeue() { false; }

# Has the scheduler begun to end this job? The ranks may save and exit before its signal reaches the script.
is_being_ended() { false; }

# signal_unseen_ranks SIGNAL: for when no rank descends from the launcher, whose process is $child.
signal_unseen_ranks() { :; }

# oversubscribed RANKS: do they share cores?
oversubscribed() { false; }
