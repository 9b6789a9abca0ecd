"""Run the manual: each page's `bash` and `python` blocks, in order, in an empty folder."""

import importlib.metadata
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import hgp_stim
from hgp_stim.cli.main import all_flags, main

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def examples(page):
    """Blocks that install the product or rerun a benchmark are fenced as `sh`, and left out."""
    return re.findall(r"^```(bash|python)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def plain_commands(text):
    """The arguments of each line, if all are `hgp-stim` commands that need no shell; or else none."""
    lines = text.replace("\\\n", "").splitlines()
    plain = r'hgp-stim( +([\w.,:=/-]+|"[^"$`\\]*"))+( +#.*)?'
    if all(re.fullmatch(plain, line) for line in lines):
        return [shlex.split(line, comments=True)[1:] for line in lines]
    return []


def test_only_plain_commands_go_without_a_shell():
    assert plain_commands('hgp-stim a \\\n  "b; c"  # d\nhgp-stim e\n') == [["a", "b; c"], ["e"]]
    for text in ('hgp-stim "$a"', "hgp-stim a; b", "hgp-stim a*", "hgp-stim a > b", "hgp-stim a\nstim b"):
        assert plain_commands(text) == []


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
@pytest.mark.slow
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for language, text in examples(page):
        # Starting a process takes longer than most of these commands.
        if commands := plain_commands(text):
            for words in commands:
                assert main(words) == 0, words
            continue
        script = tmp_path / f"example.{language}"
        script.write_text(text)
        command = ["bash", "-eo", "pipefail"] if language == "bash" else [sys.executable]
        result = subprocess.run(
            [*command, script], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert result.returncode == 0, f"{text}\n{result.stderr}"


def dead_links(page):
    def leads_somewhere(file, anchor):
        target = page.parent / file if file else page
        if not (anchor and target.exists()):
            return target.exists()
        headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
        return anchor in {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}

    links = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text())
    return [link for link in links if not leads_somewhere(*link)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    assert dead_links(page) == []


def test_a_dead_link_is_caught(tmp_path):
    page = tmp_path / "a.md"
    page.write_text("# The `top`\n[1](a.md#the-top) [2](#the-top) [3](a.md#gone) [4](b.md)")
    assert dead_links(page) == [("a.md", "gone"), ("b.md", "")]


def test_every_flag_is_in_the_reference():
    reference = set(re.findall(r"--[a-z-]+", (ROOT / "docs" / "cli.md").read_text()))
    assert all_flags() - reference == {"-h"}


def missing_paths(text):
    """The files and folders of the project, and the modules after `python -m`, that a page names in vain."""
    bases = (ROOT, ROOT / "hgp_stim")
    folders = {path.name for base in bases for path in base.iterdir() if path.is_dir()} - {"out"}
    # Examples write files of their own, so of fenced blocks only the modules count.
    prose = re.sub(r"^```.*?^```", "", text, flags=re.MULTILINE | re.DOTALL)
    named = re.findall(r"(?<![\w./*-])(\.?[\w-]+/[\w./-]*)(?<!\.)(?![\w./*<{-]*[\w*<{])", prose)
    paths = [path for path in named if path.split("/")[0] in folders or path.endswith(".py")]
    paths += [f"{name.replace('.', '/')}.py" for name in re.findall(r"-m (scripts(?:\.\w+)+)", text)]
    return [path for path in paths if not any((base / path).exists() for base in bases)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_named_paths_exist(page):
    assert missing_paths(page.read_text()) == []


def test_a_missing_path_is_caught():
    text = "`codes/gone.py`, `gone/a.py`, results/gone.csv. `codes/gf2.py`, X/Z, `python -m scripts.gone`"
    assert missing_paths(text) == ["codes/gone.py", "gone/a.py", "results/gone.csv", "scripts/gone.py"]


def test_the_citation_has_the_version_of_the_package():
    assert f"\nversion: {hgp_stim.__version__}\n" in (ROOT / "CITATION.cff").read_text()
    assert hgp_stim.__version__ == importlib.metadata.version("hgp-stim")
