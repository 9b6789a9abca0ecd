import numpy as np
import pytest

import hgp_stim
from hgp_stim.decoders.bposd.polish import build_neighbours
from hgp_stim.decoders.erasures import find_heralds
from hgp_stim.decoders.windows.timeline import Timeline
from hgp_stim.stim_data.error_model import error_matrices


def model_of(program, erasure, code="toric-4", p=1e-3):
    circuit = hgp_stim.generate_circuit(hgp_stim.load_code(code), program, p=p, erasure=erasure)
    return circuit, circuit.detector_error_model(approximate_disjoint_errors=True)


@pytest.mark.parametrize("erasure", [0, 0.5, 1])
def test_the_heralds_found_in_the_matrix_are_the_tagged_detectors(erasure):
    _, model = model_of("CZ 0 1", erasure)
    tagged = [op.targets_copy()[0].val for op in model.flattened() if op.tag == "herald"]
    assert np.flatnonzero(find_heralds(error_matrices(model).checks)).tolist() == sorted(tagged)
    assert bool(tagged) == bool(erasure)


def test_heralds_enlarge_neither_the_windows_nor_the_table_of_neighbours():
    models = [error_matrices(model_of("IDLE 80", erasure)[1]) for erasure in (0, 0.5)]
    (plain, heralded), spans = (each.checks for each in models), [Timeline.of(m).plan(512)[1] for m in models]
    assert heralded.shape[0] > 5 * plain.shape[0]
    assert build_neighbours(heralded).words.shape == build_neighbours(plain).words.shape
    counted = np.append(0, np.cumsum(~find_heralds(heralded)))
    sizes = [np.diff(spans[0]), np.diff(counted[list(spans[1])])]
    assert sizes[1] == pytest.approx(sizes[0], abs=32)  # One round.


@pytest.mark.slow
def test_a_gate_on_a_large_code_with_erasure_is_decoded():
    circuit, model = model_of("CZ 0 16", 0.5, "cyclic-450-32-8")
    assert model.num_detectors > 50_000
    decoder = hgp_stim.BpOsd().compile_decoder_for_dem(dem=model)
    events, flips = circuit.compile_detector_sampler(seed=1).sample(32, separate_observables=True)
    answers = decoder.explain(events)
    assert ((answers @ decoder.matrices.checks.T).toarray() % 2 == events).all()
    assert ((answers @ decoder.matrices.observables.T).toarray() % 2 == flips).all()


def test_reshape_refuses_heralds():
    with pytest.raises(hgp_stim.InputError, match=r"heralds of erasures.*bposd"):
        hgp_stim.ReShape().compile_decoder_for_dem(dem=model_of("IDLE 2", 0.5)[1])
