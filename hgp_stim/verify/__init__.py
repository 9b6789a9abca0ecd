"""What a circuit does to the logical qubits."""
