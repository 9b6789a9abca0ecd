"""The error rates of docs/results.md: make_circuits, then collect, then plot."""
