"""Each default that `--help` or the manual states is the real one: to give it changes nothing."""

import re
import shlex
from pathlib import Path

import pytest

from hgp_stim import CircuitOptions
from hgp_stim.cli import arguments, task_flags
from hgp_stim.cli.main import SUBCOMMANDS, build_parser

COMMANDS = build_parser()._subparsers._group_actions[0].choices
# A default of one word is a value; a longer one, such as "the file's ending", describes a rule.
STATED = re.compile(r"default: ([^\s,;)]+)(?:[,;)]|$)")
TASKS = "toric-2 --program 'CZ 0 1' --p 0.001 --out unused"
#: The flags whose default is settled only when the command runs, with a command whose files show it.
SETTLED_LATER = {
    ("generate", "--format"): "generate toric-2 --program 'CZ 0 1' --out {}",
    ("draw", "--view"): "draw toric-2 --out {}/code.svg",
    ("generate", "--blocks"): "generate toric-2 --program 'CZ 0 1' --out {}",
}


def stated_defaults(parser):
    formatter = parser._get_formatter()
    for action in parser._actions:
        if action.help and (match := STATED.search(formatter._expand_help(action))):
            yield action, match[1]


def is_default(action, stated):
    value = (action.type or str)(stated)
    if action.default is not None:
        return value == action.default or Path(stated) == Path(str(action.default))
    return value is None or value == getattr(CircuitOptions, action.dest, None)


@pytest.mark.parametrize("name", SUBCOMMANDS)
def test_help_states_the_real_defaults(name):
    doubtful = {
        action.option_strings[0]
        for action, stated in stated_defaults(COMMANDS[name])
        if not is_default(action, stated)
    }
    # "all" is no value of --group, and the tests below see to the others.
    later = {flag for _, flag in SETTLED_LATER} | {"--group"}
    assert doubtful - later <= {"sweep": {"--decoders"}, "estimate": {"--decoder"}}.get(name, set())


@pytest.mark.parametrize("name", ["run", "decode"])
def test_commands_for_hardware_say_so(name):
    assert {action.dest: stated for action, stated in stated_defaults(COMMANDS[name])}[
        "experiment"
    ] == "hardware"


def test_a_wrong_default_is_caught():
    parser = build_parser(["error-budget"])._subparsers._group_actions[0].choices["error-budget"]
    parser.set_defaults(decoder="pymatching")
    assert [a.dest for a, stated in stated_defaults(parser) if not is_default(a, stated)] == [
        "decoder",
        "blocks",
    ]


@pytest.mark.parametrize(("name", "flag"), SETTLED_LATER)
def test_giving_the_stated_default_writes_the_same_files(name, flag, command, tmp_path):
    [stated] = (stated for action, stated in stated_defaults(COMMANDS[name]) if flag in action.option_strings)
    files = []
    for folder, more in ((tmp_path / "without", []), (tmp_path / "with", [flag, stated])):
        assert command(SETTLED_LATER[name, flag].format(folder), *more)[0] == 0
        files.append({file.name: file.read_bytes() for file in folder.iterdir()})
    assert files[0] == files[1] != {}


@pytest.mark.parametrize("name", ["sweep", "estimate"])
def test_tasks_get_the_stated_decoder_and_noise(name, monkeypatch):
    def stop(args, decoders):
        raise StopIteration(tasks_from(args, decoders))

    tasks_from = task_flags.tasks_from
    monkeypatch.setattr(task_flags, "tasks_from", stop)
    args = COMMANDS[name].parse_args(shlex.split(TASKS))
    with pytest.raises(StopIteration) as stopped:
        args.run(args)
    [task] = stopped.value.value
    stated = {action.dest.removesuffix("s"): value for action, value in stated_defaults(COMMANDS[name])}
    assert (task.decoder, task.json_metadata["noise"]) == (stated["decoder"], stated["noise"])


def test_the_manual_lists_each_default_first():
    manual = (Path(__file__).parents[2] / "docs" / "cli.md").read_text(encoding="utf-8")
    options = arguments.options_from(COMMANDS["generate"].parse_args(shlex.split(TASKS)))
    first = dict(re.findall(r"^\| `--([a-z-]+)` \| `?([\w-]+)`?,", manual, re.M))
    real = {flag: getattr(options, flag.replace("-", "_"), None) for flag in first}
    real = {flag: str(value) for flag, value in real.items() if value is not None}
    assert len(real) >= 10 and real.items() <= first.items()
