"""Print each dependency of pyproject.toml pinned to the lowest version that it allows, for pip."""

import sys
import tomllib
from pathlib import Path

from packaging.requirements import Requirement


def pinned(dependency: str) -> str:
    requirement = Requirement(dependency)
    floors = [each.version for each in requirement.specifier if each.operator in (">=", "~=", "==")]
    if len(floors) != 1:
        sys.exit(f"pyproject.toml must give one lowest version of {requirement.name}, with >=")
    requirement.specifier &= f"=={floors[0]}"
    return str(requirement)


if __name__ == "__main__":
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    print(*map(pinned, project["dependencies"]), sep="\n")
