"""The upper bound: a seeded search for few faults that flip an observable unseen."""
