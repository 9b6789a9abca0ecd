import io
import json
import random

import numpy as np
import pytest

from hgp_stim.codes.seed_files import parse_seed
from hgp_stim.errors import InputError

H = [[1, 1, 0, 1], [0, 1, 1, 0], [1, 0, 1, 1]]
PLAIN = "1 1 0 1\n0 1 1 0\n1 0 1 1\n"
CSV = PLAIN.replace(" ", ",")
LATEX = "1 & 1 & 0 & 1 \\\\\n0 & 1 & 1 & 0 \\\\\n1 & 0 & 1 & 1\n"


def spelled(one, zero, separator):
    return "\n".join(separator.join(one if bit else zero for bit in row) for row in H)


SAME_MATRIX = [
    *(
        PLAIN.replace(" ", separator)
        for separator in ["", " ", "   ", "\t", ",", ", ", ";", " ; ", "|", " & "]
    ),
    *(PLAIN.replace("\n", end) for end in [";\n", ",\n", " \n\n", "; ", " # a check\n", " \\\\\n"]),
    spelled("1.000000000000000000e+00", "0.000000000000000000e+00", " "),
    spelled("1.", "-0.", ","),
    spelled("TRUE", "False", ";"),
    spelled('"1"', '"0"', ","),
    spelled("1,0", "0,0", ";"),
    spelled("1,00E+00", "0,00E+00", "\t"),
    spelled('"1,0"', '"0,0"', ","),
    spelled("1", ".", " "),
    '"1,1,0,1"\n"0,1,1,0"\n"1,0,1,1"',
    "1101; 0110; 1011",
    ">> H\nH =\n" + PLAIN + ">> ",
    *(
        f"{title}\n{body}"
        for title in [
            "Hamming [7,4,3] code",
            "[[98,32,3]] seed, version 1",
            "[4,1,3]",
            "Code 1",
            "3 x 4",
            "H =",
            "Exported 2021-01-10 11:01",
            "% 1 0 1 0",
            "// 1 0 1 0",
            "/* 1 0 1 0\n1 1 1 1 */",
            "Gallager's matrix (n=4, k=1)",
            "3×4 Matrix{Int64}:",
        ]
        for body in [PLAIN, PLAIN.replace(" ", ""), str(np.array(H))]
    ),
    "3 4\n" + PLAIN,
    "4 3\n" + PLAIN.replace(" ", ""),
    "sep=;\n" + PLAIN.replace(" ", ";"),
    "My code,,,\n,,,\n" + CSV + ",,,\n",
    ",,,,\n,1,1,0,1\n,0,1,1,0\n,1,0,1,1",
    "0,1,2,3\n" + CSV,
    "q1,q2,q3,q4\n" + CSV,
    "bit 0,bit 1,bit 2,bit 3\n" + CSV,
    ",0,1,2,3\n0,1,1,0,1\n1,0,1,1,0\n2,1,0,1,1",
    "   0  1  2  3\n0  1  1  0  1\n1  0  1  1  0\n2  1  0  1  1",
    '"","V1","V2","V3","V4"\n"1",1,1,0,1\n"2",0,1,1,0\n"3",1,0,1,1',
    "check,a,b,c,d\nc1,1,1,0,1\nc2,0,1,1,0\nc3,1,0,1,1",
    ",bit 0,bit 1,bit 2,bit 3\ncheck 0,1,1,0,1\ncheck 1,0,1,1,0\ncheck 2,1,0,1,1",
    "| a | b | c | d |\n|---|---|---|---|\n| 1 | 1 | 0 | 1 |\n| 0 | 1 | 1 | 0 |\n| 1 | 0 | 1 | 1 |",
    "```text\n" + PLAIN + "```",
    "H =\n\n  Columns 1 through 3\n\n 1 1 0\n 0 1 1\n 1 0 1\n\n  Column 4\n\n 1\n 0\n 1\n",
    "H = [1 1 0 1; 0 1 1 0; 1 0 1 1];",
    "H = [1, 1, 0, 1;\n 0, 1, ...\n 1, 0; ...\n 1, 0, 1, 1]",
    "H = [\n" + PLAIN + "]",
    "[1 1 0 1]\n[0 1 1 0]\n[1 0 1 1]",
    "[1 1|0 1]\n[0 1|1 0]\n[---+---]\n[1 0|1 1]",
    "{{1,1,0,1},{0,1,1,0},{1,0,1,1}}",
    "((1,1,0,1),(0,1,1,0),(1,0,1,1))",
    "[(1,1,0,1),(0,1,1,0),(1,0,1,1),]",
    f"import numpy as np\nH = np.array({H}, dtype=np.uint8)",
    f"H = matrix(GF(2), {H})",
    f"H = np.array({H}) % 2",
    '["1101", "0110", "1011"]',
    json.dumps({"name": "#1, 100%", "shape": [3, 4], "code": {"H": H}}),
    "// a seed\n" + json.dumps({"rows": ["1101", "0110", "1011"]}),
    "\\begin{pmatrix}\n" + LATEX + "\\end{pmatrix}",
    "\\[ \\tilde{H}_{1} = \\left(\\begin{array}{cc|cc}\\hline\n" + LATEX + "\\\\ \\end{array}\\right). \\]",
    "$H=\\begin{bmatrix}\\mathbf{1}&1&0&1\\\\[2pt]0&1&1&0\\\\1&0&1&1\\end{bmatrix}$",
]

REFUSED = [
    ("", "no matrix"),
    ("# only a comment\nand words", "no matrix"),
    ("1 1 0\n0 1\n", "line 2: the rows are ragged"),
    ("1 1\n0 1 1\n1 0 1", "line 2: the rows are ragged"),
    ("1101\n110\n", "line 2: .*leading zeros"),
    ("1 1 0\n\n0 2 1", "line 3: entry 2 .* '2'"),
    ("110\n021", "line 2: entry 2 .* '2'"),
    ("0 1 2\n1 1 0", "line 1: entry 3 .* '2'"),
    ("1 -1 0\n0 1 1", "line 1: .*'-1'"),
    ("1 0.5 0\n0 1 1", "line 1: .*'0.5'"),
    ("1;0,5;0\n0;1;1", "line 1"),
    ("1 nan 0\n0 1 1", "line 1"),
    ("1 O 1 1\n" + PLAIN, "line 1: .*title or a mistyped row"),
    ("l 0 1 1\n" + PLAIN, "line 1"),
    ("1O11\n0110\n1011", "line 1: .*title or a mistyped row"),
    ("H = 1 0 1 1\n" + PLAIN, "line 1"),
    ("1 0 .\n0 1 1", "line 1: .*zero or a slip"),
    ("q0,q1,q2\n1,1,\n0,1,", "line 1: it heads 3 columns"),
    ("0 1 2\n" + PLAIN, "line 1"),
    ("q2,q1,q0\n1,1,0\n0,1,1", "line 1: .*out of order"),
    ("1101 0110 1011", "one row or several"),
    ("1,1,0 0,1,1", "one row or several"),
    ("1 x\n0 1", "line 1"),
    ("#N/A,1,0,1\n" + CSV, "line 1: .*error value"),
    ("0 1 3\n1 2 4\n2 3 5", "line 1: .*row supports"),
    ("[[0, 1], [1, 2], [2, 3]]", "row supports"),
    ("[[3, 4, 5],\n [2, 6]]", "line 1: .*row supports"),
    ("1 10\n10 11", "row supports"),
    ("01 00 01\n00 01 01", "line 1: .*'01'"),
    ("1,1,,\n,1,1,\n,,1,1", "line 2: .*blank cell"),
    ("1\t1\t\n\t1\t1", "line 2: .*blank cells"),
    ("1,0;0,0;1,0", "decimal marks or separators"),
    ("4 4\n" + PLAIN, "line 1: .*shape 4 x 4.* 3 x 4"),
    ("id,a,b,c\n0,1,1,0\n1,0,1,1\n5,1,1,1", "heads 3 columns"),
    ("name,left,mid,right\n0,1,1,0\n1,0,1,1", "line 2: .*row numbers"),
    ("Hx\n" + PLAIN + "Hz\n" + PLAIN, "line 5"),
    ("c1,1,0,0\nc2,0,1,1\ntotal,1,1,1", "line 1"),
    (f"Hx = {H}\nHz = {H}", "line 2: a second matrix"),
    (f"np.array({H}).T", "'.T' follows the matrix"),
    ("H = [1 1 0; 0 1 1]';", "follows the matrix"),
    (f"np.transpose({H})", "may change the matrix"),
    (f"1 - np.array({H})", "may change the matrix"),
    ("circulant([1, 1, 0])", "may change the matrix"),
    ("matrix(GF(2), 2, 3, [1,1,0,0,1,1])", "may change the matrix"),
    ("np.array([1,1,0,0,1,1]).reshape(2, 3)", "follows the matrix"),
    ("[[1, 1, 0],\n [0, 1, 1]", "line 1: .*never closed"),
    ("[1 1 0]\n[0 1 1]\n1 0 1", "line 3"),
    ("[1 1 0]\n0 1 1\n1 0 1", "line [12]"),
    ("[1 1 0]\n[2 2 1]\n[1 0 1]", "line 2"),
    ("[2 2 1]\n[1 1 0]\n[1 0 1]", "line 1"),
    ("[1100, 0110]", "line 1"),
    (f"[{H}, {H}]", "more than two deep"),
    (str(np.eye(40, dtype=int)), "line 1: .*left out"),
    ("[[1 0]\n ...\n [0 1]]", "line 2: .*left out"),
    (json.dumps({"hx": H, "hz": H}), r"2 matrices \(hx, hz\)"),
    ('{"H": [[1, 0]], "H": [[0, 1]]}', "2 matrices"),
    ('{"H": [[1, 0], [0, null]]}', r"H\[1\]: entry 2"),
    ('{"H": [[1, 0],\n [0, 1]', "line 2: .*not valid JSON"),
    ("\\begin{pmatrix}1&1&\\\\ &1&1\\end{pmatrix}", "blank cell"),
    ("\\begin{pmatrix}1&0&\\cdots&1\\end{pmatrix}", "left out"),
    ("\\begin{pmatrix}1&1&0\n0&1&1\\end{pmatrix}", "two entries"),
    ("\\begin{pmatrix}\n" + LATEX + "\\end{pmatrix}^T", "line 5: .*follows the matrix"),
    ("1 " * 5000, "limit"),
    ("1 0\n" * 5000, "limit"),
]


@pytest.mark.parametrize("text", SAME_MATRIX)
def test_each_spelling_gives_the_same_matrix(text):
    assert parse_seed(text).toarray().tolist() == H


@pytest.mark.parametrize(("text", "message"), REFUSED, ids=lambda text: text[:40])
def test_wrong_or_ambiguous_text_is_refused_with_its_cause(text, message):
    with pytest.raises(InputError, match=message):
        parse_seed(text)


def savetxt(matrix, **options):
    stream = io.StringIO()
    np.savetxt(stream, matrix, **options)
    return stream.getvalue()


def spellings(matrix):
    yield from (str(matrix), repr(matrix), repr(matrix.astype(bool)), repr(matrix.astype(np.float32)))
    yield from (json.dumps(matrix.tolist()), json.dumps(matrix.tolist(), indent=1))
    yield savetxt(matrix, header="a seed")
    yield from (savetxt(matrix, fmt="%d", delimiter=delimiter) for delimiter in ["", " ", ",", ";", "\t"])
    yield "[" + savetxt(matrix, fmt="%d", newline=";") + "]"


def test_what_numpy_writes_comes_back_at_every_shape():
    generator = np.random.default_rng(1)
    for height in (1, 2, 3, 4, 9):
        for width in (1, 2, 3, 4, 5, 60):
            for density in (0, 0.3, 0.5, 0.7, 1):
                matrix = (generator.random((height, width)) < density).astype(int)
                for text in spellings(matrix):
                    assert parse_seed(text).toarray().tolist() == matrix.tolist(), text


def test_a_mistyped_entry_never_passes():
    matrix = np.array(H)
    for text in (PLAIN, CSV, PLAIN.replace(" ", ""), str(matrix), "[1 1 0 1]\n[0 1 1 0]\n[1 0 1 1]", LATEX):
        for position in (index for index, letter in enumerate(text) if letter in "01"):
            for slip in ("2", "O", "l", "?", "-1", "11", ""):
                with pytest.raises(InputError, match=r"line \d"):
                    parse_seed(text[:position] + slip + text[position + 1 :])


def test_damaged_text_raises_nothing_but_input_errors():
    generator, refused = random.Random(2), 0
    for _ in range(4000):
        letters = list(generator.choice(SAME_MATRIX))
        for _ in range(generator.randint(1, 3)):
            at = generator.randrange(len(letters) + 1)
            letters[at : at + generator.choice([0, 1, 9])] = generator.choice('012 ,;\n[](){}&\\"x.²')
        try:
            parse_seed("".join(letters))
        except InputError:
            refused += 1
    assert refused > 2000
