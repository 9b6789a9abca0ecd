"""The limits that stop a short text from taking long or filling the memory."""

from hgp_stim.errors import InputError

# About 50,000 lines of gates, which is as long as a user will wait for the parser.
MAX_TOKENS = 400_000
MAX_CHARACTERS = 16 * 2**20
# The parser looks ahead through a whole bracket, slowly, before it reads any of it.
MAX_NESTING = 64
# Far above any program that can be compiled, and small enough to allocate at once.
MAX_QUBITS = 10_000
MAX_BITS = 100_000
# A gate in a loop, with computed indices, takes about ten steps to evaluate.
STEPS_PER_STATEMENT = 20
MIN_STEPS = 100_000


class Budget:
    """Counts the work of expanding a program, since loops and nested gates can spin and write nothing."""

    def __init__(self, max_statements: int) -> None:
        self._max_statements = max_statements
        self._max_steps = max(MIN_STEPS, STEPS_PER_STATEMENT * max_statements)
        self._steps = 0
        self._tokens = 0

    def spend(self, steps: int = 1) -> None:
        self._steps += steps
        if self._steps > self._max_steps:
            raise InputError(f"expanding the program takes more than the limit of {self._max_steps:,} steps")

    def check_length(self, statements: int) -> None:
        if statements > self._max_statements:
            raise InputError(f"the program expands to more than the limit of {self._max_statements:,} gates")

    def spend_tokens(self, tokens: int, origin: str) -> None:
        self._tokens += tokens
        if self._tokens > MAX_TOKENS:
            raise InputError(
                f"{origin} takes the program over the limit of {MAX_TOKENS:,} names, numbers and signs; "
                "write what repeats as a gate or a loop"
            )
