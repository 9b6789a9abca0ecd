"""Belief propagation with ordered-statistics decoding, 32 shots at a time."""
