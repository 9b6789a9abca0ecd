import inspect
import typing
from dataclasses import dataclass, fields

import pytest

from hgp_stim.compiler.keywords import takes_fields_of
from hgp_stim.compiler.options import GateChanges, GateOptions
from hgp_stim.experiments.options import CircuitChanges, CircuitOptions


@dataclass
class Options:
    size: int = 3
    name: str = "a"


def test_fields_stand_before_the_keywords_and_calls_are_unchanged():
    @takes_fields_of(Options)
    def function(name, **changes):
        return name, changes

    assert str(inspect.signature(function)) == "(name, *, size: int = 3, **changes)"
    assert function(1, size=2) == (1, {"size": 2})


def test_a_function_without_keywords_is_refused():
    with pytest.raises(TypeError, match="takes no keywords"):
        takes_fields_of(Options)(lambda size: size)


@pytest.mark.parametrize(
    ("keywords", "options"), [(GateChanges, GateOptions), (CircuitChanges, CircuitOptions)]
)
def test_typed_keywords_are_the_fields(keywords, options):
    assert typing.get_type_hints(keywords) == {field.name: field.type for field in fields(options)}
