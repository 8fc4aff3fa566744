"""Experiment -> plan -> Dask graph -> store, with every run in a guarded child process."""
