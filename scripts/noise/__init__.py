"""The figures of docs/noise.md."""
