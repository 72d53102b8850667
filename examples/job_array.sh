#!/usr/bin/env bash
#SBATCH --array=0-3
#SBATCH --cpus-per-task=1
# sbatch examples/job_array.sh STUDY FOLDER
# Keep the count below equal to the array's size. One task can then be resubmitted with --array=2.
exec densecell sweep "$1" --out "$2" --shard "$SLURM_ARRAY_TASK_ID/4"
