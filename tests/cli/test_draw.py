import pytest

from hgp_stim.cli.main import main


@pytest.mark.parametrize(
    ("name", "flags", "expected"),
    [
        ("a.png", [], b"\x89PNG"),
        ("a.pdf", ["--view", "sectors"], b"%PDF"),
        ("a.svg", ["--view", "check", "--check", "z1.2"], b"Sz(1,2)"),
        ("a.svg", ["--view", "logical", "--logical", "1"], b"Logical qubit R2.2"),
        ("a.svg", ["--view", "sibling"], b"Sibling partition"),
        ("a.svg", ["--program", "CZ 0 1", "--steps", "2"], b"Step 2: CZ L2.2 R2.2"),
        ("a.svg", ["--program", "CZ_S", "--view", "timeslice", "--ticks", "1:3", "--p", "0.01"], b"Tick 2"),
        ("a.html", ["--program", "H_SWAP_TWIN"], b"SWAP 1 3"),
    ],
)
def test_each_view_is_written(tmp_path, name, flags, expected):
    assert main(["draw", "toric-3", "--out", str(tmp_path / name), *flags]) == 0
    assert expected in (tmp_path / name).read_bytes()


def test_the_same_command_writes_the_same_bytes(tmp_path):
    for name in ("a.svg", "b.svg"):
        main(["draw", "toric-3", "--view", "twin", "--out", str(tmp_path / name)])
    assert (tmp_path / "a.svg").read_bytes() == (tmp_path / "b.svg").read_bytes()


@pytest.mark.parametrize(
    ("name", "flags", "message"),
    [
        ("a.gif", [], ".png, .svg or .pdf"),
        ("a.png", ["--view", "timeslice"], "written as .svg"),
        ("a.png", ["--view", "steps"], "give --program"),
        ("a.png", ["--program", "CZ_S", "--check", "X0.0"], "no use for --check"),
    ],
)
def test_a_bad_request_writes_nothing(tmp_path, capsys, name, flags, message):
    assert main(["draw", "toric-3", "--out", str(tmp_path / name), *flags]) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
