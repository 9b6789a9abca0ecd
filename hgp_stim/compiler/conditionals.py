"""Gates under an IF, placed so that all that follows fits whether they ran or not."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from hgp_stim.compiler.builder import Builder
from hgp_stim.gadgets.layers import teleport
from hgp_stim.gadgets.steps import Block
from hgp_stim.programs.conditions import Condition


def add_conditional(builder: Builder, condition: Condition, place: Callable[[], None]) -> None:
    """`place` adds the gadgets. The timeline must have settled; it has again after them."""
    timeline, options, homes = builder.timeline, builder.options, list(builder.register.data)
    # A change of labels cannot depend on an outcome.
    timeline.condition, builder.options = condition, replace(options, swaps="physical")
    place()
    _move_home(builder, homes)
    timeline.settle()
    timeline.fork((), [], homes)
    timeline.condition, builder.options = None, options


def _move_home(builder: Builder, homes: Sequence[Block]) -> None:
    data, identity = builder.register.data, np.eye(builder.code.k, dtype=np.uint8)
    while away := [(block, home) for block, home in zip(data, homes, strict=True) if block != home]:
        # Blocks that hold each other's data need a spare one.
        free = (move for move in away if move[1] not in data)
        block, target = next(free, None) or (away[0][0], builder.helpers(1, data)[0])
        builder.add(teleport([block], {0: target}, identity, builder.tiling), builder.in_turn)
