import numpy as np
import stim

import hgp_stim
from hgp_stim.decoders.windows import plan_windows


def memory(rounds):
    return stim.Circuit.generated(
        "surface_code:rotated_memory_x", distance=3, rounds=rounds, after_clifford_depolarization=0.004
    )


def test_windows_decode_as_well_as_the_whole_and_reproduce_the_syndrome():
    circuit = memory(80)
    events, flips = circuit.compile_detector_sampler(seed=0).sample(1500, separate_observables=True)
    counts = []
    for window in (1, 10**6):
        decoder = hgp_stim.BpOsd(window=window).compile_decoder_for_dem(dem=circuit.detector_error_model())
        answers, matrices = decoder.explain(events), decoder.matrices
        assert (len(plan_windows(matrices.checks, window)) > 2) == (window == 1)
        assert ((answers @ matrices.checks.T).toarray() % 2 == events).all()
        counts.append(((answers @ matrices.observables.T).toarray() % 2 != flips).sum())
    assert 0 < counts[0] < 1.2 * counts[1]


def test_windows_do_not_grow_with_the_circuit():
    widest = []
    for rounds in (100, 1000):
        checks = hgp_stim.error_model.error_matrices(memory(rounds).detector_error_model()).checks
        plan = plan_windows(checks, 1)
        assert [start for start, _, _ in plan[1:]] == [kept for _, kept, _ in plan[:-1]]
        widest.append(max(end - start for start, _, end in plan))
    assert widest[1] < 1.5 * widest[0]


def test_a_cause_beyond_the_lookahead_is_still_found():
    chain = stim.DetectorErrorModel("error(0.1) D0 L0\nrepeat 200 {\nerror(0.1) D0 D1\nshift_detectors 1\n}")
    events = np.zeros((2, 201), dtype=np.uint8)
    events[0, 200] = events[1, 0] = 1
    answers = hgp_stim.BpOsd(window=1).compile_decoder_for_dem(dem=chain).explain(events)
    assert answers.sum(axis=1).tolist() == [201, 1]
