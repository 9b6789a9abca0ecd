"""Tasks, workers and the journal that they fill."""
