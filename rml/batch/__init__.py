"""Many files at once: the journal, local workers and Dask."""
