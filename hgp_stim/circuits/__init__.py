"""From time steps to stim circuits: rounds, detectors, observables, then noise."""
