"""The mean of the replicates: their pooled density, and the rival that has nothing else."""
