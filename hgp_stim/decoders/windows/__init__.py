"""Decoding a long circuit in overlapping windows, so that its cost is linear in its length."""
