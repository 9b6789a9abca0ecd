"""Reading a user's file: the one place where bytes become text."""

import codecs
import gzip
import io
import re
import zlib
from pathlib import Path

from hgp_stim.errors import InputError

MAX_FILE_BYTES = 256 * 2**20
_GZIP = b"\x1f\x8b"

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_CONTAINERS = {
    b"PK\x03\x04": "a zip archive or a spreadsheet; unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an Office document; save it as CSV or plain text",
    _GZIP: "compressed with gzip; unpack it first",
    b"\xfd7zXZ\x00": "compressed with xz; unpack it first",
    b"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it first",
    b"BZh91AY&SY": "compressed with bzip2; unpack it first",
    b"%PDF": "a PDF; copy its content into a plain text file",
    b"{\\rtf": "rich text (RTF); save it as plain text",
    b"MATLAB 5.0 MAT": "a MATLAB .mat file; export it as text with writematrix",
    b"MATLAB 7.3 MAT": "a MATLAB .mat file; export it as text with writematrix",
    b"\x80\x04\x95": "a pickle, which is never loaded because it can run code; save it as text",
    b"\x80\x05\x95": "a pickle, which is never loaded because it can run code; save it as text",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
_LINE_END = re.compile(r"\r*\n|[\r\x0b\x0c\x85\u2028\u2029]")
# What word processors and web pages leave in pasted text.
_LOOKALIKES: dict[int, str | None] = {
    **dict.fromkeys([0xA0, *range(0x2000, 0x200B), 0x202F, 0x205F, 0x3000], " "),
    **dict.fromkeys([0xAD, *range(0x200B, 0x2010), 0x2060, 0xFEFF]),
    **{code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)},  # full-width ASCII
}


def read_text(path: str | Path, max_bytes: int = MAX_FILE_BYTES) -> str:
    r"""The text of a file in any common encoding, with `\n` line ends and plain spaces.

    >>> file = getfixture("tmp_path") / "program.txt"
    >>> _ = file.write_bytes("CZ 0 1\r\nIDLE 2".encode("utf-16"))
    >>> read_text(file)
    'CZ 0 1\nIDLE 2'
    """
    return decode_text(read_bytes(path, max_bytes), str(path))


def read_bytes(path: str | Path, max_bytes: int = MAX_FILE_BYTES) -> bytes:
    """The content of a file or pipe, which must not be longer than `max_bytes`.

    >>> read_bytes("absent.txt")
    Traceback (most recent call last):
    hgp_stim.errors.InputError: cannot read absent.txt: there is no such file; check the path
    """
    too_long = InputError(f"cannot read {path}: it is over the limit of {max_bytes:,} bytes")
    content = bytearray()
    try:
        if Path(path).is_dir():
            raise InputError(f"cannot read {path}: it is a folder; name a file in it")
        if Path(path).stat().st_size > max_bytes:
            raise too_long
        with Path(path).open("rb") as stream:
            # A pipe reports no size, so the limit is checked while reading too.
            while block := stream.read(2**20):
                content += block
                if len(content) > max_bytes:
                    raise too_long
    except FileNotFoundError:
        raise InputError(f"cannot read {path}: there is no such file; check the path") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from error
    return bytes(content)


def gunzip(content: bytes, name: str, max_bytes: int = MAX_FILE_BYTES) -> bytes:
    """`content` unpacked if it is gzipped, and as it is if not; `name` stands for the file in messages.

    Raises InputError if it is damaged, or unpacks to more than `max_bytes`.

    >>> gunzip(gzip.compress(b"H 0"), "a.stim.gz"), gunzip(b"H 0", "a.stim")
    (b'H 0', b'H 0')
    """
    if not content.startswith(_GZIP):
        return content
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(content)) as stream:
            unpacked = stream.read(max_bytes + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{name} is a damaged or incomplete gzip file ({error}); copy it again") from None
    if len(unpacked) > max_bytes:
        raise InputError(f"cannot read {name}: unpacked, it is over the limit of {max_bytes:,} bytes")
    return unpacked


def decode_text(content: bytes, name: str) -> str:
    r"""The text in `content`; `name` stands for the file in messages.

    >>> decode_text(b"# caf\xe9\r1 1", "seed.txt")
    '# café\n1 1'
    """
    for magic, description in _CONTAINERS.items():
        if content.startswith(magic):
            raise InputError(f"{name} is {description}")
    encoding = _wide_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"{name} is neither valid {encoding} nor UTF-8 text; save it as UTF-8") from None
        # Every format read here is ASCII outside its comments, and legacy code pages agree on ASCII.
        text = content.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    text = text.rstrip("\x1a")  # the end-of-file mark of DOS
    if "\r" in text or "\x0b" in text or "\x0c" in text or not text.isascii():
        text = _LINE_END.sub("\n", text).translate(_LOOKALIKES)
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(
            f"{name} is not a text file: line {line} holds the control byte {ord(control[0]):#04x}; "
            "save it as plain text"
        )
    return text


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # With no mark, the places of the zero bytes in mostly-ASCII text tell the width and the order.
    lanes = [content[start:4096:4] for start in range(4)]
    zero = tuple(2 * lane.count(0) > len(lane) for lane in lanes)
    patterns: dict[tuple[bool, ...], str] = {
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
    }
    return patterns.get(zero)
