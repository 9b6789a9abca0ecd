"""The syndrome schedule that a code gets unless the user brings one."""

from functools import lru_cache
from itertools import zip_longest

from hgp_stim.codes import gf2
from hgp_stim.codes.css import Basis, CssCode
from hgp_stim.codes.edge_colouring import colour_edges
from hgp_stim.codes.hook_colours import hook_safe_colours
from hgp_stim.codes.product import HgpCode
from hgp_stim.codes.syndrome_schedule import Contacts, SyndromeSchedule, schedule_of


@lru_cache(maxsize=64)
def default_schedule(code: CssCode, leading: Basis | None = None) -> SyndromeSchedule:
    """The code's own schedule if it has one, and else that of `check_schedule`."""
    return code.own_schedule or schedule_of(code, check_schedule(code, leading))


def check_schedule(code: CssCode, leading: Basis | None = None) -> list[Contacts]:
    """Layers of contacts in which every X check commutes with every Z check.

    A product code takes 2⌈Δa/2⌉ + Δb layers, with the seeds in the better order; any other
    code measures its X checks and then its Z checks. With `leading`, a product code's round is staggered:
    on every qubit the checks of that basis come first, and each check finishes one sector before it
    starts the other. That takes 2Δa + Δb layers.

    >>> import hgp_stim
    >>> code = hgp_stim.load_code("sym-98-32-3")
    >>> len(check_schedule(code)), len(check_schedule(code, "Z"))
    (8, 12)
    """
    if isinstance(code, HgpCode):
        return _product_schedule(code, leading)
    offset = len(code.x_checks)
    z_layers = [[(offset + check, qubit) for check, qubit in layer] for layer in colour_edges(code.z_checks)]
    return colour_edges(code.x_checks) + z_layers


def _product_schedule(code: HgpCode, leading: Basis | None) -> list[Contacts]:
    (na, nb), (ma, mb) = code.shapes["L"], code.shapes["R"]
    z0, right = ma * nb, na * nb
    colours = [colour_edges(gf2.row_supports(seed)) for seed in (code.seed_a, code.seed_b)]
    middle = 0 if len(colours[0]) % 2 > len(colours[1]) % 2 else 1
    if all(code.kernels["L"] + code.kernels["R"]):
        rows, columns = code.kernels["R"], code.kernels["L"]
        colours = [
            hook_safe_colours(colours[at], rows[at], columns[at], at == middle, code.symmetric)
            for at in (0, 1)
        ]
    along_a = [
        (
            [(j * nb + h, i * nb + h) for j, i in edges for h in range(nb)],
            [(z0 + i * mb + c, right + j * mb + c) for j, i in edges for c in range(mb)],
        )
        for edges in colours[0]
    ]
    along_b = [
        (
            [(j * nb + h, right + j * mb + c) for c, h in edges for j in range(ma)],
            [(z0 + i * mb + c, i * nb + h) for c, h in edges for i in range(na)],
        )
        for edges in colours[1]
    ]
    outer, inner = (along_b, along_a) if middle == 0 else (along_a, along_b)
    if leading:
        early = leading == "Z"
        return [o[early] for o in outer] + [x + z for x, z in inner] + [o[not early] for o in outer]
    half = (len(outer) + 1) // 2
    idle: tuple[Contacts, Contacts] = ([], [])
    halves = list(zip_longest(outer[:half], outer[half:], fillvalue=idle))
    # An X and a Z check share one qubit in each sector, and the same check is first at both.
    return (
        [first[0] + second[1] for first, second in halves]
        + [x + z for x, z in inner]
        + [second[0] + first[1] for first, second in halves]
    )
