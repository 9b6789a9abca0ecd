import pytest
import stim


def _parity_circuit(faults, detectors, observables):
    """A circuit whose faults flip exactly the given bits: detectors first, then observables."""
    width = detectors + observables
    lines = [f"E(0.01) {' '.join(f'X{bit}' for bit in range(width) if fault >> bit & 1)}" for fault in faults]
    for bit in range(width):
        lines += [
            f"M {bit}",
            "DETECTOR rec[-1]" if bit < detectors else f"OBSERVABLE_INCLUDE({bit - detectors}) rec[-1]",
        ]
    return stim.Circuit("\n".join(lines))


@pytest.fixture
def parity_circuit():
    return _parity_circuit
