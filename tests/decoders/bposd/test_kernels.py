"""Each kernel against a plain reference, on small random matrices."""

import itertools

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from hgp_stim.decoders.bposd import propagation
from hgp_stim.decoders.bposd.batch import new_batch
from hgp_stim.decoders.bposd.clusters import new_clusters
from hgp_stim.decoders.bposd.degeneracy import degeneracy
from hgp_stim.decoders.bposd.doubt import MOST_FROM_ONE, SURE, doubt
from hgp_stim.decoders.bposd.elimination import ADDED, FLIPPED, eliminate, reset
from hgp_stim.decoders.bposd.exchanges import change_class
from hgp_stim.decoders.bposd.gaps import NO_GAP, least_gap
from hgp_stim.decoders.bposd.graph import ONE, WEIGHT_UNIT, build_graph, build_mechanisms
from hgp_stim.decoders.bposd.lanes import LANES
from hgp_stim.decoders.bposd.lookup import NONE, build_key_table, build_part_index, find_lightest
from hgp_stim.decoders.bposd.merging import merge
from hgp_stim.decoders.bposd.model import Model, build_model, new_scratch
from hgp_stim.decoders.bposd.osd import read_solution, solve
from hgp_stim.decoders.bposd.polish import build_neighbours, polish
from hgp_stim.decoders.bposd.ranking import LOWEST_SCORE, new_shortlists, part_posterior, score, shortlist
from hgp_stim.decoders.bposd.triples import look_up_triples
from hgp_stim.stim_data.error_model import ErrorMatrices


class Problem:
    """Distinct random columns of local support, with a random split of the detectors."""

    def __init__(self, seed, detectors=14, columns=60):
        self.rng = rng = np.random.default_rng(seed)
        dense = np.zeros((detectors, columns), dtype=np.uint8)
        for column in dense.T:
            column[(rng.integers(detectors) + rng.integers(9, size=rng.integers(1, 5))) % detectors] = 1
        self.dense = rng.permutation(np.unique(dense, axis=1), axis=1)
        self.detectors, self.columns = self.dense.shape
        self.checks = sp.csc_array(self.dense)
        self.priors = 10 ** rng.uniform(-3, -1, self.columns)
        self.sides = rng.random(detectors) < 0.5
        self.observables = (rng.random((2, self.columns)) < 0.2).astype(np.uint8)
        matrices = ErrorMatrices(self.checks, sp.csc_array(self.observables), self.priors)
        self.mechanisms = build_mechanisms(matrices)
        self.weights = self.mechanisms.weights
        self.graph = build_graph(self.checks, self.priors, self.sides)
        self.table = build_key_table(self.mechanisms)
        self.index = build_part_index(self.table, self.graph, self.weights)
        neighbours = build_neighbours(self.checks)
        self.model = Model(self.mechanisms, self.graph, self.table, self.index, neighbours, detectors)
        self.scratch = new_scratch(self.model)
        self.beliefs = self.scratch.beliefs

    def syndrome(self, chosen):
        return self.dense[:, list(chosen)].sum(axis=1) % 2

    def flips(self, chosen):
        return tuple(self.observables[:, list(chosen)].sum(axis=1) % 2)

    def weight(self, chosen):
        return self.weights[list(chosen)].sum()

    def pick(self, count):
        return self.rng.choice(self.columns, count, replace=False)

    def parts(self):
        graph = self.graph
        rows = np.repeat(graph.order, np.diff(graph.edge_starts))
        return [set(rows[graph.edge_parts == part].tolist()) for part in range(len(graph.marginals) + 1)]

    def propagate(self, iterations):
        syndromes = np.array([self.syndrome(self.pick(3)) for _ in range(LANES)], dtype=np.int16)
        self.beliefs.fired[:] = -syndromes.T
        self.beliefs.scalings[:] = ONE * 5 // 16
        self.beliefs.shares[:] = np.transpose([propagation.shares(lane / LANES) for lane in range(LANES)])
        propagation.propagate(self.graph, self.beliefs, iterations, 0)
        return syndromes

    def scores(self, lane):
        return [score(self.graph, self.beliefs, column, lane) for column in range(self.columns)]

    def solve(self, syndrome, ranked):
        lists = self.scratch.lists
        lists.entries[0, : len(ranked)], lists.sizes[0] = ranked, len(ranked)
        return self.solution() if solve(self.model, self.scratch, 0, np.flatnonzero(syndrome)) else None

    def solution(self):
        return self.scratch.found[: read_solution(self.scratch)].copy()


@pytest.fixture(params=range(4))
def problem(request):
    return Problem(request.param)


def test_every_mechanism_is_the_union_of_its_two_distinct_parts(problem):
    parts, graph = problem.parts(), problem.graph
    assert len({frozenset(part) for part in parts}) == len(parts)
    for column, ends in zip(problem.dense.T, graph.ends, strict=True):
        assert parts[ends[0]] == set(np.flatnonzero(column & ~problem.sides))
        assert parts[ends[1]] == set(np.flatnonzero(column & problem.sides))
    for part in range(len(parts) - 1):
        links = slice(*graph.link_starts[part : part + 2])
        holders = np.flatnonzero((graph.ends == part).any(axis=1))
        holders = holders[np.argsort(-problem.priors[holders])]
        assert graph.link_mechanisms[links].tolist() == holders.tolist()
        assert graph.link_partners[links].tolist() == (graph.ends[holders].sum(axis=1) - part).tolist()


def plain_min_sum(problem, syndrome, iterations, discount):
    """One shot, with one stored message for every edge. Returns the mechanisms' and the parts' posteriors."""
    graph, parts, top = problem.graph, problem.parts()[:-1], propagation.LARGEST_INCOMING
    weights, ends = graph.weights.tolist(), graph.ends.tolist()
    shares = [min(int(0.76 * (4 / len(part)) ** discount * ONE), ONE - 1) for part in parts]
    prior, posteriors = graph.marginals.tolist(), {}
    messages = [dict.fromkeys(part, 0) for part in parts]
    extrinsics = [0] * (len(parts) + 1)
    for iteration, side in itertools.product(range(iterations), (0, 1)):
        own = range(*graph.part_sides[side : side + 2])
        for part in own if iteration + side else ():
            prior[part] = min(
                weights[m] + extrinsics[pair[1 - side]] for m, pair in enumerate(ends) if part in pair
            )
        satisfied = ONE * 5 // 16 if iteration else ONE * 5 // 16 * 13 // 16
        for d in np.flatnonzero(problem.sides == side)[:: -1 if iteration % 2 else 1]:
            weighted = {
                p: (prior[p] + sum(messages[p].values())) * shares[p] // ONE - messages[p][d]
                for p in own
                if d in parts[p]
            }
            unexplained = (int(syndrome[d]) + sum(value < 0 for value in weighted.values())) % 2
            scaling = satisfied + unexplained * (satisfied * propagation.UNSATISFIED_EXTRA // ONE)
            for part in weighted:
                others = [value for other, value in weighted.items() if other != part]
                odd = (syndrome[d] + sum(value < 0 for value in others)) % 2
                messages[part][d] = min([top, *map(abs, others)]) * 2 * scaling // ONE * (-1 if odd else 1)
        for part in own:
            posterior = posteriors[part] = prior[part] + sum(messages[part].values())
            weighted = max(posterior, posterior * 3 // 16, -propagation.LARGEST_SURPLUS)
            extrinsics[part] = (weighted - prior[part]) * 13 // 16
    scores = [weights[m] + extrinsics[a] + extrinsics[b] for m, (a, b) in enumerate(ends)]
    return scores, posteriors


def test_propagation_equals_plain_min_sum_in_every_lane(problem):
    problem.propagate(2)  # Nothing of an earlier batch may be left.
    for lane, syndrome in enumerate(problem.propagate(3)):
        scores, parts = plain_min_sum(problem, syndrome, 3, lane / LANES)
        assert problem.scores(lane) == scores
        for m, pair in enumerate(problem.graph.ends):
            highest = max(LOWEST_SCORE, *(parts[part] for part in pair if part in parts))
            assert part_posterior(problem.graph, problem.beliefs, m, lane) == highest


@pytest.mark.parametrize(("detectors", "columns"), [(14, 60), (40, 900)])
def test_shortlists_equal_a_stable_sort(detectors, columns):
    problem = Problem(7, detectors, columns)
    problem.propagate(2)
    lists = new_shortlists(LANES)
    lists.lengths[:] = np.arange(LANES)
    shortlist(problem.graph, problem.beliefs, lists, 110)
    for lane in range(LANES):
        scores = np.maximum(problem.scores(lane), LOWEST_SCORE)
        expected = [m for m in np.argsort(scores, kind="stable") if scores[m] < 110][:lane]
        assert lists.entries[lane, : lists.sizes[lane]].tolist() == expected


def plain_osd(problem, syndrome, ranked):
    """The solution on the first independent columns, or None; and the columns left over."""
    as_number = lambda bits: int("".join(map(str, bits)), 2)  # noqa: E731
    basis, dependent = {}, []

    def reduce(vector, used):
        while vector.bit_length() in basis:
            other, more = basis[vector.bit_length()]
            vector, used = vector ^ other, used ^ more
        return vector, used

    for m in ranked:
        vector, used = reduce(as_number(problem.dense[:, m]), {m})
        if vector:
            basis[vector.bit_length()] = vector, used
        else:
            dependent.append(m)
    rest, used = reduce(as_number(syndrome), set())
    return None if rest else used, dependent


@pytest.mark.parametrize(("detectors", "columns"), [(14, 60), (1100, 1500)])
@pytest.mark.slow
def test_osd_equals_plain_elimination_and_exchanges_only_help(detectors, columns):
    problem, lighter = Problem(5, detectors, columns), 0
    for _ in range(5):
        syndrome, ranked = (
            problem.syndrome(problem.pick(columns // 10)),
            problem.pick(problem.columns).tolist(),
        )
        expected, dependent = plain_osd(problem, syndrome, ranked)
        assert set(problem.solve(syndrome, [m for m in ranked if m not in dependent])) == expected
        swept = problem.solve(syndrome, ranked)
        assert (problem.syndrome(swept) == syndrome).all()
        assert problem.weight(swept) <= problem.weight(expected)
        lighter += problem.weight(swept) < problem.weight(expected)
    assert lighter


def test_osd_finds_what_the_shortlist_lacks_and_knows_what_has_no_answer():
    problem, outcomes = Problem(6, 14, 13), set()
    for syndrome in problem.rng.integers(2, size=(60, 14)):
        answer = problem.solve(syndrome, [])
        assert (answer is None) == (plain_osd(problem, syndrome, range(problem.columns))[0] is None)
        assert answer is None or (problem.syndrome(answer) == syndrome).all()
        outcomes.add(answer is None)
    assert outcomes == {False, True}


def test_the_gap_is_that_of_the_best_cycle_that_flips_an_observable(problem):
    gaps = set()
    for length in [0, 5, 15, 40] * 5:
        ranked = problem.pick(3 + length).tolist()
        answer, expected = ranked[:3], NO_GAP
        answer = list(plain_osd(problem, problem.syndrome(answer), answer)[0])
        ranked = answer + ranked[3:]
        for column in plain_osd(problem, problem.syndrome(answer), ranked)[1]:
            cycle = plain_osd(problem, problem.dense[:, column], ranked)[0] | {column}
            if any(problem.flips(cycle)):
                expected = min(expected, problem.weight(cycle ^ set(answer)) - problem.weight(answer))
        state = problem.scratch.elimination
        reset(state, np.flatnonzero(problem.syndrome(answer)))
        eliminate(state, problem.mechanisms, np.array(ranked, np.int64))
        assert least_gap(problem.model, state) == expected
        gaps.add(expected)
    assert NO_GAP in gaps and len(gaps) > 3


def lightest_short_answers(problem):
    lightest = {}
    for size in (1, 2):
        for chosen in itertools.combinations(range(problem.columns), size):
            key = problem.syndrome(chosen).tobytes()
            lightest[key] = min(lightest.get(key, 10**9), problem.weight(chosen))
    return lightest


def test_look_up_equals_brute_force(problem):
    lightest = lightest_short_answers(problem)
    for size in [1, 2, 3, 4] * 25:
        syndrome = problem.syndrome(problem.pick(size))
        if syndrome.any():
            search = problem.table, problem.index, problem.graph, problem.weights
            weight, *found = find_lightest(*search, np.flatnonzero(syndrome), 10**9)
            found = [m for m in found if m != NONE]
            assert weight == lightest.get(syndrome.tobytes(), 10**9)
            assert weight == 10**9 if not found else (problem.syndrome(found) == syndrome).all()


def test_polishing_keeps_the_syndrome_and_leaves_no_overlapping_pair_to_improve(problem):
    lightest, neighbours = lightest_short_answers(problem), build_neighbours(problem.checks)
    for _ in range(30):
        start = problem.pick(8)
        answer = start.copy()
        search = problem.table, problem.index, problem.graph, problem.mechanisms, neighbours
        answer = answer[: polish(*search, answer, 0, len(answer))]
        assert (problem.syndrome(answer) == problem.syndrome(start)).all()
        assert problem.weight(answer) <= problem.weight(start)
        for a, b in itertools.combinations(answer, 2):
            if (problem.dense[:, a] & problem.dense[:, b]).any():
                assert problem.weight((a, b)) == lightest[problem.syndrome((a, b)).tobytes()]


def test_merging_takes_the_lighter_half_of_each_cluster():
    triangle = np.array([[1, 0, 1], [0, 1, 1]], dtype=np.uint8)
    checks = sp.csc_array(sp.block_diag([triangle, triangle, [[1]]]), dtype=np.uint8)
    priors = np.array([0.1, 0.1, 0.001, 0.1, 0.1, 0.1, 0.1])
    model = build_model(ErrorMatrices(checks, checks[:0], priors), None, 5)
    clusters = new_clusters(*checks.shape)
    for old, new in itertools.permutations([np.array([0, 1, 3, 4, 6]), np.array([2, 5, 6])]):
        assert sorted(clusters.pool[: merge(model, clusters, old, new)]) == [0, 1, 5, 6]


@pytest.mark.parametrize(("routes", "winner"), [(1, [0, 1]), (3, [2, 3])])
def test_a_close_call_goes_to_the_class_with_more_variants(routes, winner):
    # Paths of two faults join D0 to D1. The first flips the observable and is twice as likely as any other.
    dense = np.zeros((3 + routes, 2 + 2 * routes), dtype=np.uint8)
    for column in range(dense.shape[1]):
        dense[[column % 2, 2 + column // 2], column] = 1
    flips, priors = np.eye(1, dense.shape[1], dtype=np.uint8), np.array([0.02] + [0.01] * (1 + 2 * routes))
    model = build_model(ErrorMatrices(sp.csc_array(dense), sp.csc_array(flips), priors), None, len(dense))
    clusters = new_clusters(*dense.shape)
    for old, new in itertools.permutations([np.array([0, 1]), np.array([2, 3])]):
        assert sorted(clusters.pool[: merge(model, clusters, old, new)]) == winner


def test_degeneracy_equals_brute_force(problem):
    odds, credits = {}, []
    for chosen in itertools.chain(*(itertools.combinations(range(problem.columns), n) for n in (1, 2))):
        effect = problem.syndrome(chosen).tobytes(), problem.flips(chosen)
        odds[effect] = odds.get(effect, 0) + np.exp(-problem.weight(chosen) / WEIGHT_UNIT)

    def credit(*chosen):
        effect = problem.syndrome(chosen).tobytes(), problem.flips(chosen)
        return WEIGHT_UNIT * np.log(odds[effect]) + problem.weight(chosen)

    for a, b in (problem.pick(2) for _ in range(60)):
        if (problem.dense[:, a] & problem.dense[:, b]).any():
            credits.append(credit(a) + credit(b) + credit(a, b))
            assert degeneracy(problem.model, np.array([a, b]), 0) == pytest.approx(credits[-1], abs=1)
    assert max(credits) > WEIGHT_UNIT / 4


def test_a_change_of_class_keeps_the_syndrome_and_counts_the_weight_it_adds(problem):
    state, changes = problem.scratch.elimination, 0
    for _ in range(10):
        syndrome = problem.syndrome(problem.pick(4))
        answers = [problem.solve(syndrome, problem.pick(problem.columns))]
        offset, visited = problem.weight(answers[0]) - state.counts[ADDED], [state.counts[FLIPPED]]
        while change_class(state, problem.mechanisms, problem.detectors, np.array(visited)):
            answers.append(problem.solution())
            visited.append(state.counts[FLIPPED])
            assert (problem.syndrome(answers[-1]) == syndrome).all()
            assert problem.weight(answers[-1]) == offset + state.counts[ADDED]
        assert len({problem.flips(answer) for answer in answers}) == len(answers)
        changes += len(answers) - 1
    assert changes > 10


def test_doubt_is_the_largest_capped_sum_over_a_cluster_that_is_kept():
    problem, values = Problem(8, 60, 200), set()
    problem.propagate(2)
    clusters = new_clusters(problem.detectors, problem.columns)
    for lane in range(LANES):
        answer, kept = problem.pick(12), 2 * lane
        columns = problem.dense[:, answer].astype(int)
        _, labels = connected_components(columns.T @ columns)
        totals = np.bincount(labels, np.clip(np.array(problem.scores(lane))[answer] - SURE, 0, MOST_FROM_ONE))
        expected = int(totals[labels[columns[:kept].any(axis=0)]].max(initial=0) * np.sqrt(25 / 13))
        assert (
            doubt(problem.mechanisms, clusters, problem.graph, problem.beliefs, lane, answer, kept)
            == expected
        )
        values.add(expected)
    assert min(values) == 0 < MOST_FROM_ONE < max(values)


def test_the_search_for_triples_finds_the_lightest(problem):
    model = build_model(
        ErrorMatrices(problem.checks, problem.checks[:0], problem.priors), None, problem.detectors
    )
    lightest, scratch, improved = lightest_short_answers(problem), new_scratch(model), 0
    for _ in range(30):
        start = problem.pick(7)
        syndrome = problem.syndrome(start).astype(np.uint8)
        batch = new_batch(syndrome[None])
        batch.answers[0, :7], batch.sizes[0] = start, 7
        look_up_triples(model, scratch, batch, np.zeros(int(syndrome.any()), np.int64))
        answer = batch.answers[0, : batch.sizes[0]]
        rests = (problem.syndrome([*start, first]).tobytes() for first in range(problem.columns))
        least = min(problem.weight([first]) + lightest.get(rest, np.inf) for first, rest in enumerate(rests))
        assert (problem.syndrome(answer) == syndrome).all() and problem.weight(answer) <= least
        improved += least < problem.weight(start)
    assert improved > 10
