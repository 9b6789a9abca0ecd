"""Noise models, and the pass that adds them to any circuit."""
