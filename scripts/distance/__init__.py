"""The circuit distance of each gate."""
