"""Getting work done: one map over threads or Dask, progress, checkpoints, and users' code."""
