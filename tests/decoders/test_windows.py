import numpy as np
import stim

import hgp_stim
from hgp_stim.decoders.windows.timeline import Timeline
from hgp_stim.decoders.windows.whole import in_windows
from hgp_stim.stim_data.error_model import error_matrices


def memory(rounds, distance=3):
    return stim.Circuit.generated(
        "surface_code:rotated_memory_x", distance=distance, rounds=rounds, after_clifford_depolarization=0.004
    )


def test_windows_decode_as_well_as_the_whole_and_reproduce_the_syndrome():
    circuit = memory(80)
    events, flips = circuit.compile_detector_sampler(seed=0).sample(1500, separate_observables=True)
    counts = []
    for window in (1, 10**6):
        decoder = hgp_stim.BpOsd(window=window).compile_decoder_for_dem(dem=circuit.detector_error_model())
        answers, matrices = decoder.explain(events), decoder.matrices
        assert (len(Timeline.of(matrices).plan(window)) > 2) == (window == 1)
        assert ((answers @ matrices.checks.T).toarray() % 2 == events).all()
        counts.append(((answers @ matrices.observables.T).toarray() % 2 != flips).sum())
    assert 0 < counts[0] < 1.2 * counts[1]


def test_windows_do_not_grow_with_the_circuit():
    widest = []
    for rounds in (100, 1000):
        plan = Timeline.of(error_matrices(memory(rounds).detector_error_model())).plan(1)
        assert [start for start, _, _ in plan[1:]] == [kept for _, kept, _ in plan[:-1]]
        widest.append(max(end - start for start, _, end in plan))
    assert widest[1] < 1.5 * widest[0]


def test_a_cause_beyond_the_lookahead_is_still_found():
    chain = stim.DetectorErrorModel("error(0.1) D0 L0\nrepeat 200 {\nerror(0.1) D0 D1\nshift_detectors 1\n}")
    events = np.zeros((2, 201), dtype=np.uint8)
    events[0, 200] = events[1, 0] = 1
    answers = hgp_stim.BpOsd(window=1).compile_decoder_for_dem(dem=chain).explain(events)
    assert answers.sum(axis=1).tolist() == [201, 1]


def test_equal_windows_share_a_solver_and_others_do_not():
    def solvers(odd_one_out):
        lines = [f"error({0.2 if d == odd_one_out else 0.1}) D{d} D{d + 1}" for d in range(200)]
        model, made = stim.DetectorErrorModel("\n".join(lines)), []
        in_windows(error_matrices(model), lambda *window: made.append(window), 1)
        return len(made)

    assert (solvers(None), solvers(105)) == (2, 3)


def test_a_larger_code_is_given_a_longer_lookahead():
    rounds_ahead = []
    for distance in (3, 13):
        model = memory(60, distance).detector_error_model()
        _, kept, end = Timeline.of(error_matrices(model)).plan(1)[1]
        rounds_ahead.append((end - kept) / (distance**2 - 1))
    assert 4 <= rounds_ahead[0] < 5.5 < rounds_ahead[1]


def test_a_windowed_answer_depends_on_neither_the_batch_nor_earlier_calls():
    circuit = memory(80)
    events = circuit.compile_detector_sampler(seed=1).sample(200)
    decoder = hgp_stim.BpOsd(window=1).compile_decoder_for_dem(dem=circuit.detector_error_model())
    together = decoder.explain(events)
    for shots in (slice(None, None, -1), slice(7, 8), slice(50, 83)):
        assert (decoder.explain(events[shots]) != together[shots]).nnz == 0
