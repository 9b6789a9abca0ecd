"""Rotations by any angle: merged where they can be, and then approximated by Clifford+T gates."""
