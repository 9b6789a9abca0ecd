"""The error model of a long circuit, a slice at a time."""
