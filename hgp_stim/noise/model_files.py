"""The text of a noise file, TOML or JSON, as plain data."""

import json
import re
import tomllib
from pathlib import Path
from typing import Any

from hgp_stim.disk.text_input import read_text
from hgp_stim.errors import InputError

#: The example devices, by the names that `noise=` takes.
EXAMPLES = {path.stem: path for path in sorted(Path(__file__).with_name("devices").glob("*.toml"))}
# Room for a table of every Pauli on each of 30,000 pairs.
_LARGEST_FILE = 16 * 2**20


def read_noise_file(path: str | Path) -> Any:
    """The file's content. A name that ends in neither .toml nor .json is JSON if it opens with a brace."""
    text, ending = read_text(path, _LARGEST_FILE), Path(path).suffix.lower()
    is_json = ending == ".json" or (ending != ".toml" and text.lstrip().startswith("{"))
    try:
        return json.loads(text, object_pairs_hook=_without_repeats) if is_json else tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        place = re.search(r"line (\d+)", str(error))
        line = "".join(text.split("\n")[int(place[1]) - 1 :][:1]).strip() if place else ""
        raise InputError(
            f"{path} is not valid {'JSON' if is_json else 'TOML'}: {error}" + f": {line:.80}" * bool(line)
        ) from None


def _without_repeats(items: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in items:
        if key in found:
            raise ValueError(f"the key {key} is given twice")
        found[key] = value
    return found
