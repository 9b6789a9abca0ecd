"""Write docs/api.md from the docstrings: python -m scripts.manual.api_page."""

import inspect
import re
from collections.abc import Iterator
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import Any

import hgp_stim

PAGE = Path(__file__).resolve().parents[2] / "docs" / "api.md"
_INTRODUCTION = """\
# API

Generated from the docstrings by `make api`; `help()` shows the same text.
The examples assume `from hgp_stim import *`, `import numpy as np`, `import sinter` and `import stim`.
"""
#: Each heading, and the folders whose names stand under it.
_TOPICS = {
    "Codes": ("codes",),
    "Programs": ("programs", "gadgets", "compiler"),
    "Circuits and noise": ("circuits", "experiments", "noise", "stim_data"),
    "Files": ("files",),
    "Verification and distance": ("verify", "distance"),
    "Decoding": ("decoders",),
    "Sampling and statistics": ("sweeps",),
    "Pictures": ("plots",),
    "Other": ("demo", "errors"),
}
_SECTION = re.compile(r"(Args|Returns|Raises):\n")


def sections(docstring: str) -> dict[str, list[str]]:
    """The entries of each section, with continued lines joined."""
    found = {}
    for paragraph in docstring.split("\n\n"):
        if head := _SECTION.match(paragraph):
            found[head[1]] = _entries(head[1], paragraph[head.end() :])
    return found


def _entries(section: str, body: str) -> list[str]:
    entries = [body] if section == "Returns" else re.split(r"\n(?=    \S)", body)
    return [" ".join(entry.split()) for entry in entries]


def members(cls: type) -> Iterator[tuple[str, Any]]:
    """The public methods and properties that our own classes give `cls`."""
    ours = [base for base in cls.__mro__ if base.__module__.startswith("hgp_stim")]
    for name in dict.fromkeys(name for base in ours for name in vars(base) if not name.startswith("_")):
        member = getattr(cls, name)
        if inspect.isroutine(member) or isinstance(member, property | cached_property):
            yield name, member


def signature(thing: Any) -> inspect.Signature | None:
    """None for a property, or for an exception that takes just its message."""
    if isinstance(thing, property | cached_property) or (
        inspect.isclass(thing) and issubclass(thing, Exception)
    ):
        return None
    whole = inspect.signature(thing)
    return whole.replace(parameters=[each for each in whole.parameters.values() if each.name != "self"])


def _call(name: str, thing: Any) -> str:
    # Annotations print differently from one version of Python or numpy to the next.
    if (whole := signature(thing)) is None:
        return name
    bare = [each.replace(annotation=each.empty, default=_shown(each)) for each in whole.parameters.values()]
    return name + str(inspect.Signature(bare)).replace("Ellipsis", "...")


def _shown(parameter: inspect.Parameter) -> Any:
    default = parameter.default
    return default if default is parameter.empty or len(repr(default)) <= 24 else ...


def _markdown(docstring: str) -> str:
    prose, prompt, example = docstring.partition(">>>")
    paragraphs = []
    for paragraph in prose.strip().split("\n\n"):
        if not (found := sections(paragraph)):
            paragraphs.append(paragraph)
        for section, entries in found.items():
            if section == "Returns":
                paragraphs.append(f"**Returns:** {entries[0]}")
            else:
                items = (re.sub(r"^([^:]+):", r"- `\1`:", entry) for entry in entries)
                paragraphs.append("\n".join([f"**{section}:**", *items]))
    return "\n\n".join(paragraphs + [f"```pycon\n{prompt}{example}\n```"] * bool(prompt))


def _entry(name: str) -> str:
    thing = getattr(hgp_stim, name)
    parts = [f"### {name}", f"`{_call(name, thing)}`", _markdown(inspect.getdoc(thing) or "")]
    for own, member in members(thing) if inspect.isclass(thing) else ():
        parts += [f"#### `{_call(f'{name}.{own}', member)}`", _markdown(inspect.getdoc(member) or "")]
    return "\n\n".join(parts)


def _topic(name: str) -> int:
    folder = getattr(hgp_stim, name).__module__.split(".")[1]
    (topic,) = (at for at, folders in enumerate(_TOPICS.values()) if folder in folders)
    return topic


def page() -> str:
    names = sorted(hgp_stim.__all__, key=lambda name: (_topic(name), name.lower()))
    topics = {list(_TOPICS)[topic]: list(group) for topic, group in groupby(names, _topic)}
    index = [
        f"- **{topic}:** " + ", ".join(f"[{name}](#{name.lower()})" for name in group)
        for topic, group in topics.items()
    ]
    body = [part for topic, group in topics.items() for part in (f"## {topic}", *map(_entry, group))]
    return "\n\n".join([_INTRODUCTION.strip(), "\n".join(index), *body]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
