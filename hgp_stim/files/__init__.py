"""Circuits, manifests and records on disk."""
