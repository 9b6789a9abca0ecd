"""The values that a model gives single qubits and pairs, and which of them one circuit uses."""

from collections.abc import Iterator, Mapping
from typing import Any

from hgp_stim.errors import InputError, warn
from hgp_stim.noise.models import NoiseModel
from hgp_stim.noise.paulis import Channel, mirrored
from hgp_stim.noise.values import LARGEST_PROBABILITY, is_dead, listed

_GATE = "two_qubit_gate"


class Overrides:
    """Looks values up while noise is added, and then reports on those that were dead or never asked for."""

    def __init__(self, model: NoiseModel) -> None:
        self._model = model
        self._used: set[tuple[object, str]] = set()

    def of_qubit(self, key: str, qubit: int) -> Any:
        """The qubit's own value, or else the model's."""
        own = self._model.qubits.get(qubit, {})
        return self._use(qubit, key, own) if key in own else getattr(self._model, key)

    def of_pair(self, first: int, second: int) -> Channel:
        """The channel of a gate from `first` to `second`: its own, the opposite gate's, or the model's."""
        for pair in ((first, second), (second, first)):
            if _GATE in (own := self._model.pairs.get(pair, {})):
                channel: Channel = self._use(pair, _GATE, own)
                return channel if pair[0] == first else mirrored(channel)
        return self._model.two_qubit_gate

    def _use(self, owner: object, key: str, own: Mapping[str, Any]) -> Any:
        self._used.add((owner, key))
        # A dead value is passed over here, so that `report` can name them all.
        return getattr(self._model, key) if self._is_dead(key, own) else own[key]

    def _is_dead(self, key: str, own: Mapping[str, Any]) -> bool:
        return not self._model.relative and is_dead(key, own[key])

    def _tables(self) -> Iterator[tuple[str, object, Mapping[str, Any]]]:
        yield from ((f"qubits.{qubit}", qubit, own) for qubit, own in self._model.qubits.items())
        yield from ((f"pairs.{a}-{b}", (a, b), own) for (a, b), own in self._model.pairs.items())

    def report(self) -> None:
        """Raise InputError if dead values were used. Warn of any others, and of all that had no effect."""
        dead_used, dead_unused, unused = list[str](), list[str](), list[str]()
        for name, owner, own in self._tables():
            used = [key for key in own if (owner, key) in self._used]
            for key in (key for key in own if self._is_dead(key, own)):
                (dead_used if key in used else dead_unused).append(f"{name}.{key}")
            unused += [f"{name}.{key}" for key in own if key not in used] if used else [name]
        noise = f"{self._model.label} noise"
        dead = f"values of dead qubits or pairs (a probability above {LARGEST_PROBABILITY:g}, or a time of 0)"
        if dead_used:
            raise InputError(
                f"{noise} has {dead} that this circuit uses: {listed(dead_used)}. Give them the values of "
                "working ones, as errors and not fidelities"
            )
        if dead_unused:
            warn(f"{noise} has {dead}, which this circuit does not use: {listed(dead_unused)}")
        if unused:
            warn(f"{noise} has values that this circuit has no qubit or gate for: {listed(unused)}")
