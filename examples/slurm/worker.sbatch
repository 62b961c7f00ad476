#!/bin/bash
# One worker, for as long as there are runs to make. It needs QUAYBETA_BROKER_URL, which Slurm passes on from where
# sbatch is called. Add your cluster's partition and account, and the modules that your solver needs.
#SBATCH --cpus-per-task=16
#SBATCH --time=12:00:00
# Take no new runs in the last hour. Make this longer than your slowest run.
#SBATCH --signal=B:TERM@3600

exec quaybeta worker --slots "$SLURM_CPUS_PER_TASK" --models models.yaml --exit-when-idle 2m
