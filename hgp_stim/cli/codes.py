"""hgp-stim codes"""

import argparse

from hgp_stim.codes.catalog import catalog_names, load_code
from hgp_stim.codes.published import BICYCLE_CODES

HELP = "list the catalog of codes"


def configure(parser: argparse.ArgumentParser) -> None:
    """The command has no arguments."""


def run(args: argparse.Namespace) -> int:
    print(f"{'name':19}{'parameters':16}{'check weight':14}kind")
    for code in map(
        load_code, [*catalog_names(), "toric-3", "surface-3", "rotated-surface-3", *BICYCLE_CODES]
    ):
        print(f"{code.name:19}{code.parameters:16}{code.max_check_weight:<14}{code.summary()['kind']}")
    print("toric-D, surface-D and rotated-surface-D take any distance D from 2 up.")
    return 0
