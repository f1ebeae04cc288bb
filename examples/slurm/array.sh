#!/bin/sh
#SBATCH --array=1-200%50
#SBATCH --output=slurm-%A.log
#SBATCH --open-mode=append
# Each task makes ten runs of a program, and the first to see the rule hold cancels those not yet started.
# Use: sbatch array.sh ./my_solver {seed}
# If higher is better, and the program's label for its value does not say so, add --maximize to run.
set -eu
mkdir -p results checkpoints
task=$SLURM_ARRAY_TASK_ID

# No two tasks share a run number or a seed, and one that is requeued goes on from its checkpoint.
optcensus run --runs 10 --first-run $((10 * task - 9)) --seed 1 --value last \
    --log "results/task-$task.csv" --checkpoint "checkpoints/task-$task.ckpt" -- "$@" >/dev/null

# The check counts up to the first task that is unfinished, since leaving out slow runs would bias it.
if verdict=$(optcensus estimate results/ --stop best --check); then
    echo "$verdict"
    scancel --state=PENDING "$SLURM_ARRAY_JOB_ID"
fi
