# shellcheck shell=bash disable=SC2034,SC2154 # common.sh describes the variables
# No scheduler: each job runs at once, in the foreground.
submitter=bash

launcher() { echo "$scripts/../scripts/mpiexec"; }

directives() { :; }

# They have yet to start, so there is nothing to save.
signal_unseen_ranks() { [ "$1" != TERM ] || kill "$child" 2>/dev/null; }

oversubscribed() { [ "$1" -gt "$(env -u OMP_NUM_THREADS nproc)" ]; }
