"""What one batch of primitives takes: round robins in waves, ancilla blocks, and corrections."""

from dataclasses import replace

import stim

from hgp_stim.codes.css import other_basis
from hgp_stim.compiler.builder import Builder
from hgp_stim.compiler.gates.batches import Batch, gate_lines
from hgp_stim.gadgets.ancillas import prepared_states, read_out
from hgp_stim.gadgets.factories import Factory
from hgp_stim.gadgets.gadget import Gadget
from hgp_stim.gadgets.sharing import can_share
from hgp_stim.gadgets.steps import Block, Correction, Line
from hgp_stim.gadgets.tiles import round_robin
from hgp_stim.gadgets.waves import Waves
from hgp_stim.programs.statements import T_GATES, Gate


class BatchPlan:
    """Turns each gate into round robins, taking ancilla blocks from the register.

    The data blocks at the positions `mirrored` must stand between two H_SWAP_SIBLINGs meanwhile. Each of
    `t_gates`, with the line of its state, still awaits its correction.
    """

    def __init__(self, builder: Builder, batch: Batch) -> None:
        self._builder, code = builder, builder.product(batch.gates[0].name)
        self._code = code
        turned = (
            gate.targets[0] // code.k for gate in batch.gates if gate.name == "SQRT_X" and code.symmetric
        )
        self.mirrored = sorted(set(turned))
        self.t_gates: list[tuple[Gate, Line]] = []
        self._waves: list[list[tuple[Line, Line, str]]] = []
        self._corrections: list[Correction] = []
        self._gates: list[list[Line]] = []
        for gate in batch.gates:
            lines, label = list(map(self._mirror, gate_lines(builder.register.data, gate))), gate.text(code)
            self._gates.append(lines)
            if len(lines) == 1:
                self._inject(gate, lines[0], label)
            elif len({(line.block, line.logical.sector) for line in lines}) == 2:
                first, second = sorted(lines, key=lambda line: (line.block.index, line.logical.sector))
                self._add(first, second, label)
            else:
                self._relay(lines[0], lines[1], label)

    def _mirror(self, line: Line) -> Line:
        if line.block not in self._builder.data(self.mirrored):
            return line
        return Line(line.block, self._code.sibling(line.logical) or line.logical, other_basis(line.basis))

    def _add(self, first: Line, second: Line, label: str, earliest: int = 0) -> int:
        """Put a round robin into the first wave that has room, and return that wave's index."""
        for at in range(earliest, len(self._waves)):
            if can_share((first, second), (line for other in self._waves[at] for line in other[:2])):
                self._waves[at].append((first, second, label))
                return at
        self._waves.append([(first, second, label)])
        return len(self._waves) - 1

    def _inject(self, gate: Gate, line: Line, label: str) -> None:
        """Section 4.2: CZ with the state, then its X readout; outcome 1 leaves the inverse gate applied."""
        factories = self._builder.factories
        state = self._builder.take(
            factories.t_states(gate.stand_in) if gate.name in T_GATES else factories.s_states, [line.block]
        )
        self._add(line, state, label)
        if gate.name in T_GATES:
            self.t_gates.append((gate, state))
        if gate.stand_in or gate.name not in T_GATES:
            self._corrections.append(Correction(line.basis, line.qubits, replace(state, basis="X").qubits))

    def _relay(self, control: Line, target: Line, label: str) -> None:
        """Copy the control onto a fresh |0⟩, act from there, and measure the copy away."""
        copy = self._builder.take(self._builder.factories.relay, [control.block])
        wave = self._add(control, replace(copy, basis="X"), label)
        self._add(target, copy, label, earliest=wave + 1)
        self._corrections.append(Correction(control.basis, control.qubits, replace(copy, basis="X").qubits))

    def gadget(self, factories: dict[Block, Factory]) -> Gadget:
        waves = Waves(tuple(tuple(round_robin(*gate) for gate in wave) for wave in self._waves))
        groups, findings = waves.groups(
            replace(self._builder.tiling, lines_alone=self._builder.in_turn), factories
        )
        data = tuple(dict.fromkeys(line.block for lines in self._gates for line in lines))
        first = {block: at * self._code.k for at, block in enumerate(data)}
        action = []
        for lines in self._gates:
            name = "C".join(line.basis for line in lines) if len(lines) == 2 else f"SQRT_{lines[0].basis}"
            action.append(" ".join([name, *(str(first[line.block] + line.logical.index) for line in lines)]))
        labels = list(dict.fromkeys(label for wave in self._waves for *_, label in wave))
        return Gadget(
            "injection" if factories else "layer",
            labels[0] if len(labels) == 1 else f"{len(labels)} gates",
            data,
            read_out(prepared_states(factories) + groups, list(factories), self._corrections),
            stim.Circuit("\n".join(action)),
            tuple(factories),
            findings=findings,
            injected_states=sum(len(lines) == 1 for lines in self._gates),
        )
