"""Verified fault-tolerant logical gates on hypergraph product codes."""
