"""Certificates that must not be confirmed."""

import ast
import json
import subprocess
import sys
from pathlib import Path

import pytest

import hgp_stim
from hgp_stim.distance import NotConfirmed, check_certificate, checker


def gate(**options):
    return hgp_stim.generate_circuit(hgp_stim.load_code("toric-4"), "CZ 0 1", p=1e-3, **options)


@pytest.fixture(scope="module")
def proved():
    circuit = gate()
    return circuit, json.dumps(hgp_stim.circuit_distance(circuit).certificate())


def guided(certificate):
    return next(claim for claim in certificate["claims"] if claim["near"])


def test_an_honest_certificate_is_confirmed(proved):
    assert check_certificate(json.loads(proved[1]), proved[0]) == (4, 4)


@pytest.mark.parametrize(
    ("tamper", "message"),
    [
        (lambda c: c.update(lower=5, upper=None), "does not rule out 4"),
        (lambda c: c.update(lower=5), "clash"),
        (lambda c: c.update(lower=3, upper=3), "number of faults"),
        (lambda c: c.update(lower=3, upper=3, mechanisms=c["mechanisms"][1:]), "no unseen failure"),
        (lambda c: c.update(mechanisms=c["mechanisms"][:2] * 2), "no unseen failure"),
        (lambda c: c.update(lower=1, upper=1, mechanisms=["L0"]), "not the circuit's"),
        (lambda c: c["claims"].pop(), "leave out an observable"),
        (lambda c: c["claims"].clear(), "leave out an observable"),
        (lambda c: c["claims"][0].update(sums=c["claims"][0]["sums"][1:]), "claim 0"),
        (lambda c: guided(c).update(near=None), "does not rule out"),
        (lambda c: guided(c).update(tame=list(range(16))), "does not rule out"),
        (lambda c: guided(c).update(tame=[-1]), "table"),
        (lambda c: c["claims"][0]["sums"].append([-1]), "not there"),
        (lambda c: c["claims"][0]["sums"].append([10**6]), "not there"),
        (lambda c: c["claims"][0].pop("sums"), "malformed"),
        (lambda c: c.update(claims=3), "malformed"),
        (lambda c: c.update(version=2), "version"),
        (lambda c: c.update(upper=4.0), "whole number"),
        (lambda c: c["mechanisms"].append("D+" + c["mechanisms"].pop()[1:]), "not written like"),
        (lambda c: c.update(exact=False), "`exact`"),
        (lambda c: c.update(lower=3), "`exact`"),
        (lambda c: c.update(observables=[]), "other `observables`"),
        (lambda c: c["observables"].append(3), "other `observables`"),
        (lambda c: c.update(faults=[]), "as many as"),
        (lambda c: c.update(upper=None, exact=False), "as many as"),
        (lambda c: c.update(faults=c["faults"][:2] * 2), "replayed in stim"),
        (lambda c: c.update(faults=[c["faults"][1], *c["faults"][1:]]), "replayed in stim"),
        (lambda c: c["faults"][1].update(tick=999), "fault 1 .* causes none"),
        (lambda c: c["faults"][1].update(qubits=[0], pauli="Y"), "fault 1 .* causes none"),
        (lambda c: c["faults"][2].update(measurement=0), "fault 2 .* causes none"),
        (lambda c: c["faults"][3].pop("pauli"), "fault 3 .* malformed"),
        (lambda c: c.update(faults="four"), "fault 0 .* malformed"),
    ],
)
def test_a_changed_certificate_is_refused(proved, tamper, message):
    tamper(certificate := json.loads(proved[1]))
    with pytest.raises(NotConfirmed, match=message):
        check_certificate(certificate, proved[0])


def test_a_certificate_holds_for_other_rates_and_for_noise_written_another_way(proved):
    rates = {"one_qubit_gate": 0.001, "two_qubit_gate": 0.002, "reset": 0.003, "measurement": 0.004}
    model = hgp_stim.NoiseModel(**rates, idle=0.005, waiting=0.006)
    other = hgp_stim.add_noise(proved[0].without_noise(), model)
    assert len(other.flattened()) != len(proved[0].flattened())
    assert check_certificate(json.loads(proved[1]), other) == (4, 4)


def test_an_observable_cannot_pass_for_a_detector(proved):
    circuit, certificate = proved[0], json.loads(proved[1])
    every = range(circuit.num_observables)
    claim = {
        "products": [[i] for i in every],
        "sums": [[circuit.num_detectors + i] for i in every],
        "near": None,
    }
    with pytest.raises(NotConfirmed, match="claim 0"):
        check_certificate(certificate | {"claims": [claim]}, circuit)


def test_the_claims_do_not_hold_for_an_order_that_loses_distance():
    circuit = gate(order="paper")
    certificate = hgp_stim.circuit_distance(circuit).certificate()
    assert check_certificate(certificate, circuit) == (3, 3)
    with pytest.raises(NotConfirmed, match="does not rule out 3"):
        check_certificate(certificate | {"lower": 4, "upper": None}, circuit)


def test_the_checker_imports_nothing_of_the_package():
    nodes = list(ast.walk(ast.parse(Path(checker.__file__).read_text())))
    imports = [ast.unparse(node) for node in nodes if isinstance(node, ast.Import | ast.ImportFrom)]
    assert imports and not [line for line in imports if "hgp_stim" in line or line.startswith("from .")]


@pytest.mark.slow
def test_a_second_process_confirms_a_certificate_too(tmp_path):
    circuit = hgp_stim.generate_circuit(hgp_stim.load_code("toric-4"), "CZ_S", p=1e-3)
    certificate = hgp_stim.circuit_distance(circuit).certificate()
    assert check_certificate(certificate, circuit) == (4, 4)
    circuit.to_file(tmp_path / "c.stim")
    (tmp_path / "c.json").write_text(json.dumps(certificate))
    command = [sys.executable, checker.__file__, tmp_path / "c.json", tmp_path / "c.stim"]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout.startswith("confirmed")
