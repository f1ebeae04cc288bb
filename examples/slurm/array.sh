#!/bin/sh
#SBATCH --array=1-200%50
#SBATCH --output=slurm-%A.log
#SBATCH --open-mode=append
# Each task makes ten runs of a program, and the first to see the rule hold cancels those not yet started.
# Use: sbatch array.sh ./my_solver {seed}
set -eu
mkdir -p results
optcensus run --runs 10 --value last --seed "$SLURM_ARRAY_TASK_ID" \
    --log "results/task-$SLURM_ARRAY_TASK_ID.csv" -- "$@" >/dev/null

# The check counts up to the first task that is unfinished, since leaving out slow runs would bias it.
if optcensus estimate results/ --stop best --check >/dev/null; then
    scancel --state=PENDING "$SLURM_ARRAY_JOB_ID"
fi
