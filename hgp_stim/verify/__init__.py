"""What a circuit does to the logical qubits, and how many faults break it."""
