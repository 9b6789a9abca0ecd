"""Tables of the manual that scripts keep up to date. Each stands between two comments that name it."""

import re
from collections.abc import Mapping


def table(header: list[str], rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(cells)} |" for cells in (header, ["---"] * len(header), *rows))


def renew(page: str, texts: Mapping[str, str]) -> str:
    """The page with each named text in its place."""
    for name, text in texts.items():
        start = f"<!-- {name} -->\n"
        before, found, rest = page.partition(start)
        if not found:
            raise ValueError(f"the page has no {start.strip()}")
        page = f"{before}{start}{text}\n<!-- end -->" + re.split(r"\n?<!-- end -->", rest, maxsplit=1)[1]
    return page
