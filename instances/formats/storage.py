"""Getting bytes and text out of files, however they are packed or encoded, and putting files down atomically."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import struct
import time
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

import numpy as np

from netpivot.instances.errors import InputError
from netpivot.instances.limits import machine_memory

CHUNK = 1 << 20
FREE_EXPANSION = 64 << 20  # bytes, to which any packed file may grow
MAX_RATIO = 200  # times its own size, to which it may grow if that is more
_PACKERS: dict[str, tuple[bytes, Any]] = {".gz": (b"\x1f\x8b", gzip), ".xz": (b"\xfd7zXZ", lzma), ".bz2": (b"BZh", bz2)}
_END_BYTES = 22  # of the record that closes a zip file
_FALLBACK = "netpivot-cp1252"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"),
)  # fmt: skip


def extension(path: Path) -> str:
    """In lower case, and looking through a packer's."""
    return (path.with_suffix("") if path.suffix.lower() in _PACKERS else path).suffix.lower()


def companion(path: Path, role: str) -> Path:
    """The file that holds a second table: arcs.csv.gz has arcs.nodes.csv.gz."""
    length = len(extension(path)) + len(path.suffix) * (path.suffix.lower() in _PACKERS)
    stem = len(path.name) - length
    return path.with_name(f"{path.name[:stem]}.{role}{path.name[stem:]}")


def require_size(unpacked: int, packed: int, in_memory: bool) -> None:
    if unpacked > max(FREE_EXPANSION, MAX_RATIO * packed):
        raise InputError(f"it unpacks to more than {MAX_RATIO} times its size; if it is genuine, unpack it first")
    if in_memory and unpacked > machine_memory() // 10:
        raise InputError(f"it holds more than {machine_memory() // 10 >> 20:,} MiB, a tenth of this machine's memory")


def require_zip_size(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        require_size(sum(member.file_size for member in archive.infolist()), path.stat().st_size, in_memory=True)


def load_arrays(path: Path) -> dict[str, Any]:
    """Every array of an .npz file, each held against its checksum.

    The list of names at the file's end has no checksum. So every member is read, known or not, which compares its name
    with the copy before its data, and their number must be the one that the file announces.
    """
    require_zip_size(path)
    with zipfile.ZipFile(path) as archive, open(path, "rb") as raw:
        arrays = {}
        for member in archive.infolist():
            with archive.open(member) as file:
                if member.filename.endswith(".npy"):
                    arrays[member.filename[:-4]] = np.lib.format.read_array(file, allow_pickle=False)
                if file.read() and member.filename.endswith(".npy"):
                    raise ValueError(f"{member.filename} is longer than its header says")
        raw.seek(-_END_BYTES, os.SEEK_END)
        mark, count = struct.unpack("<4s6xH10x", raw.read(_END_BYTES))
        if mark == b"PK\5\6" and count not in (len(archive.infolist()), 0xFFFF):
            raise ValueError(f"it should hold {count} arrays, but lists {len(archive.infolist())}")
    return arrays


@contextmanager
def damage_as_input_error(kind: str) -> Iterator[None]:
    """For calls into other packages' parsers, which raise errors of every class on a damaged file."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        if isinstance(error, FileNotFoundError | PermissionError | IsADirectoryError):
            raise InputError(str(error.strerror or "it cannot be opened")) from None
        raise InputError(f"it is not a readable {kind} ({str(error)[:200] or type(error).__name__})") from None


def _unpacked_chunks(path: Path, in_memory: bool, size: int) -> Iterator[bytes]:
    try:
        with open(path, "rb") as raw:
            start, total = raw.peek(8), 0
            packer = next((module for mark, module in _PACKERS.values() if start.startswith(mark)), None)
            stream = packer.open(raw) if packer else raw
            packed = os.fstat(raw.fileno()).st_size
            while chunk := stream.read(size):
                total += len(chunk)
                require_size(total, packed if packer else total, in_memory)
                yield chunk
    except (EOFError, zlib.error, lzma.LZMAError) as error:
        raise InputError(f"the packed file is truncated or damaged ({error})") from None
    except OSError as error:
        raise InputError(error.strerror or f"the packed file is damaged ({error})") from None


def text_chunks(path: Path, in_memory: bool = False, size: int | None = None) -> Iterator[bytes]:
    """The content without a byte-order mark. UTF-16 and UTF-32 come out as UTF-8; anything else as it is."""
    decoder = None
    for index, chunk in enumerate(_unpacked_chunks(path, in_memory, size or CHUNK)):
        if index == 0:
            wide = next((name for mark, name in _MARKS if chunk.startswith(mark)), None) or _unmarked_utf16(chunk)
            decoder = codecs.getincrementaldecoder(wide)() if wide else None
        try:
            chunk = decoder.decode(chunk).encode() if decoder else chunk
        except UnicodeError:
            raise InputError("it starts like UTF-16 or UTF-32 text, but is not") from None
        if b"\0" in chunk:
            raise InputError("it is not a text file: it holds zero bytes")
        while index == 0 and chunk.startswith(codecs.BOM_UTF8):
            chunk = chunk[3:]
        yield chunk
    if decoder and decoder.getstate()[0]:
        raise InputError("it is truncated in the middle of a character")


def _unmarked_utf16(start: bytes) -> str | None:
    even, odd = start[:200:2], start[1:200:2]
    if b"\0" not in even and 2 * odd.count(0) > len(odd):
        return "utf-16-le"
    return "utf-16-be" if b"\0" not in odd and 2 * even.count(0) > len(even) else None


def _as_windows_1252(error: Any) -> tuple[str, int]:
    return error.object[error.start : error.start + 1].decode("cp1252", "replace"), error.start + 1


codecs.register_error(_FALLBACK, _as_windows_1252)


def decode(content: bytes) -> str:
    """UTF-8, in which any byte that does not fit is Windows-1252. That reads either, and files pasted from both."""
    return content.decode("utf-8", _FALLBACK)


def read_content(path: Path) -> bytes:
    return b"".join(text_chunks(path, in_memory=True)).rstrip(b"\x1a")  # DOS's end-of-file mark


def lines_of(content: bytes) -> IO[str]:
    """With any ending."""
    return io.TextIOWrapper(io.BytesIO(content), "utf-8", _FALLBACK, newline="")


def read_lines(path: Path) -> tuple[IO[str], bool]:
    """The whole text as a stream of lines, and whether the last of them has an ending."""
    return lines_of(content := read_content(path)), content.endswith((b"\n", b"\r"))


def _move(source: Path, target: Path) -> None:
    """Windows refuses while another program has either file open, as a virus scanner does for a moment."""
    for pause in (0.01, 0.05, 0.2, 0.7):
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(pause)
    source.replace(target)


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """Write a file under another name, packed as its extension says, and move it into place only when it is whole."""
    partial = path.with_name(f".{path.name[:50]}.{os.urandom(4).hex()}.partial")
    try:
        with open(partial, "xb") as raw:
            if packer := _PACKERS.get(path.suffix.lower()):
                with packer[1].open(raw, "wb") as packed:
                    yield packed
            else:
                yield raw
            raw.flush()
            os.fsync(raw.fileno())
        _move(partial, path)
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError, PermissionError) as error:
        advice = "; is it open in another program?" if isinstance(error, PermissionError) and path.is_file() else ""
        raise InputError(f"cannot write {path}: {error.strerror}{advice}") from None
    finally:
        if os.path.exists(partial):
            partial.unlink()
