"""The time that compiling takes."""
