"""Every public name says what goes in, what comes back and what is raised, and docs/api.md shows it."""

import ast
import builtins
import doctest
import inspect
import re
from pathlib import Path

import pytest

import hgp_stim
from hgp_stim.cli.main import all_flags, with_flags
from scripts.manual import api_page

PACKAGE = Path(hgp_stim.__file__).parent


def callables():
    for name in hgp_stim.__all__:
        thing = getattr(hgp_stim, name)
        yield name, thing
        if inspect.isclass(thing):
            yield from ((f"{name}.{own}", member) for own, member in api_page.members(thing))


def omissions(thing):
    text = inspect.getdoc(thing) or ""
    found, signature = api_page.sections(text), api_page.signature(thing)
    missing = [] if text else ["a docstring"]
    if signature is None:
        return missing
    described = re.findall(r"\w+", " ".join(entry.split(":")[0] for entry in found.get("Args", ())))
    own = dict(signature.parameters)
    if inspect.isfunction(thing):
        # Options that `takes_fields_of` adds to a signature are described once, by their class.
        written = inspect.getargs(thing.__code__)
        own = {name: each for name, each in own.items() if name in (*written.args, *written[1:])}
    missing += [name for name in own if name not in described]
    missing += [
        f"the type of **{name}"
        for name, each in own.items()
        if each.kind is each.VAR_KEYWORD and re.search(r"\b(Any|object|_empty)\b", str(each.annotation))
    ]
    if inspect.isroutine(thing):
        if signature.return_annotation not in (None, "None") and "Returns" not in found:
            missing.append("Returns")
        if re.search(r"^\s*raise \w+Error", inspect.getsource(thing), re.MULTILINE) and "Raises" not in found:
            missing.append("Raises")
    return missing


def test_public_names_are_described():
    problems = [f"{name}: {missing}" for name, thing in callables() if (missing := omissions(thing))]
    assert not problems, "\n".join(problems)


def test_an_omission_is_caught():
    def vague(size: int, kind: str, **changes: object) -> int:
        """Count.

        Args:
            size: How many.
        """
        raise ValueError

    assert omissions(vague) == ["kind", "changes", "the type of **changes", "Returns", "Raises"]


def test_every_public_name_has_an_example_that_a_user_can_paste():
    known = {*hgp_stim.__all__, *dir(builtins), "np", "sinter", "stim", "_"}
    problems = {}
    for name, thing in callables():
        examples = doctest.DocTestParser().get_examples(inspect.getdoc(thing) or "")
        nodes = list(ast.walk(ast.parse("".join(example.source for example in examples))))
        names = [node for node in nodes if isinstance(node, ast.Name)]
        given = {node.id for node in names if isinstance(node.ctx, ast.Store)}
        given |= {node.asname or node.name for node in nodes if isinstance(node, ast.alias)}
        given |= {node.arg for node in nodes if isinstance(node, ast.arg)}
        if unknown := {node.id for node in names} - given - known:
            problems[name] = unknown
        elif not examples and "." not in name:
            problems[name] = "no example"
    assert problems == {}


def test_the_page_is_current():
    assert api_page.PAGE.read_text(encoding="utf-8") == api_page.page(), "run `make api`"


@pytest.fixture(scope="module")
def library_messages():
    return [
        (f"{path.relative_to(PACKAGE)}:{text.lineno}", text.value)
        for path in PACKAGE.rglob("*.py")
        if "cli" not in path.relative_to(PACKAGE).parts
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Raise)
        for text in ast.walk(node)
        if isinstance(text, ast.Constant) and isinstance(text.value, str)
    ]


def test_errors_in_python_name_no_flag(library_messages):
    flags = all_flags()
    assert [place for place, text in library_messages if flags & set(re.findall(r"--[a-z-]+", text))] == []


def test_the_command_line_has_a_flag_for_each_argument_that_an_error_names(library_messages):
    named = [(place, name) for place, text in library_messages for name in re.findall(r"`(\w+)=", text)]
    assert named
    assert [(place, name) for place, name in named if "--" not in with_flags(f"`{name}=1`")] == []
