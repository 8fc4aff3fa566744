"""What happens on a Dask worker: tasks, and the child processes that they guard."""
