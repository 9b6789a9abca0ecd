"""From a schedule to a noiseless stim circuit with rounds and detectors."""
