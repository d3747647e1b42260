"""The objects in an R file, as "R Internals" describes their serialization.

Vectors and lists are read. Functions and the like are passed over, and nothing is run.
"""

import codecs
import struct
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, Protocol

import numpy as np

from prescriptive.formats import limits
from prescriptive.formats.frames import LARGEST_EXACT

NA_INTEGER = -(2**31)
# A string's flags, which give its encoding, and its bytes. Those of NA are None.
Stored = tuple[int, bytes | None]
HAS_ATTRIBUTES, HAS_TAG = 1 << 9, 1 << 10
IS_BYTES, IS_LATIN1, IS_UTF8, IS_ASCII = 1 << 13, 1 << 14, 1 << 15, 1 << 18
# R nests a formula once for each term, up to its own limit of 5,000. A level takes four calls.
DEEPEST_CALLS = 25_000


class Stream(Protocol):
    def integer(self) -> int: ...
    def integers(self, n: int) -> np.ndarray: ...
    def doubles(self, n: int) -> np.ndarray: ...
    def letters(self, n: int) -> bytes: ...
    def skip_raw(self, n: int) -> None: ...
    def strings(self, n: int) -> list[Stored]: ...


def _stream_of(content: bytes) -> Stream:
    """``content`` starts with the letter that names its form."""
    if content.startswith(b"A"):
        return _Ascii(content)
    return _Binary(content, {b"X\n": ">", b"B\n": "<"}[content[:2]])


class _Binary:
    def __init__(self, content: bytes, byte_order: str) -> None:
        self._content, self._order, self._place = content, byte_order, 2

    def _take(self, n_bytes: int) -> memoryview:
        start, self._place = self._place, self._place + n_bytes
        if not start <= self._place <= len(self._content):
            raise EOFError("the file ends early")
        return memoryview(self._content)[start : self._place]

    def integer(self) -> int:
        return struct.unpack(f"{self._order}i", self._take(4))[0]

    def integers(self, n: int) -> np.ndarray:
        return np.frombuffer(self._take(4 * n), f"{self._order}i4").astype(np.int32)

    def doubles(self, n: int) -> np.ndarray:
        return np.frombuffer(self._take(8 * n), f"{self._order}f8").astype(np.float64)

    def letters(self, n: int) -> bytes:
        return bytes(self._take(n))

    def skip_raw(self, n: int) -> None:
        self._take(n)

    def strings(self, n: int) -> list[Stored]:
        """This loop is most of the time of reading a file, so it calls no other method."""
        heading = struct.Struct(f"{self._order}ii").unpack_from
        content, place, found = self._content, self._place, list[Stored]()
        for _ in range(n):
            flags, length = heading(content, place)
            place += 8
            if length < 0:
                found.append((flags, None))
            else:
                found.append((flags, content[place : place + length]))
                place += length
        self._take(place - self._place)
        return found


class _Ascii:
    """Every value is one word, since a string's spaces are escaped."""

    def __init__(self, content: bytes) -> None:
        self._words, self._place = content.split(), 1

    def _take(self, n: int) -> list[bytes]:
        start, self._place = self._place, self._place + n
        if not start <= self._place <= len(self._words):
            raise EOFError("the file ends early")
        return self._words[start : self._place]

    def integer(self) -> int:
        return int(self.integers(1)[0])

    def integers(self, n: int) -> np.ndarray:
        return np.array([NA_INTEGER if w == b"NA" else int(w) for w in self._take(n)], np.int32)

    def doubles(self, n: int) -> np.ndarray:
        words = [word.decode().replace("NA", "nan") for word in self._take(n)]
        return np.array([float.fromhex(w) if "x" in w else float(w) for w in words], np.float64)

    def letters(self, n: int) -> bytes:
        if n == 0:
            return b""
        (word,) = self._take(1)
        parts = [part.replace(rb"\?", b"?") for part in word.split(b"\\\\")]
        return codecs.decode(b"\\\\".join(parts), "unicode_escape").encode("latin-1")

    def skip_raw(self, n: int) -> None:
        self._take(n)

    def strings(self, n: int) -> list[Stored]:
        found: list[Stored] = []
        for _ in range(n):
            flags, length = self.integer(), self.integer()
            found.append((flags, None if length < 0 else self.letters(length)))
        return found


class Type(IntEnum):
    SYMBOL = 1
    PAIRS = 2
    FUNCTION = 3
    ENVIRONMENT = 4
    PROMISE = 5
    CALL = 6
    SPECIAL = 7
    BUILT_IN = 8
    STRING = 9
    LOGICAL = 10
    INTEGER = 13
    DOUBLE = 14
    COMPLEX = 15
    TEXT = 16
    DOTS = 17
    LIST = 19
    EXPRESSION = 20
    BYTE_CODE = 21
    POINTER = 22
    WEAK_REFERENCE = 23
    RAW = 24
    S4 = 25
    COMPACT = 238  # R's ALTREP
    PAIRS_WITH_ATTRIBUTES = 239
    CALL_WITH_ATTRIBUTES = 240
    BASE = 241
    EMPTY = 242
    REPEATED_CALL = 243
    CALL_TO_REPEAT = 244
    PERSISTENT = 247
    PACKAGE = 248
    NAMESPACE = 249
    BASE_NAMESPACE = 250
    MISSING = 251
    UNBOUND = 252
    GLOBAL = 253
    NULL = 254
    REFERENCE = 255


LINKED = (Type.PAIRS, Type.FUNCTION, Type.PROMISE, Type.CALL, Type.DOTS)
CALLS_WITH_ATTRIBUTES = (Type.PAIRS_WITH_ATTRIBUTES, Type.CALL_WITH_ATTRIBUTES)
CALLS = (Type.PAIRS, Type.CALL, Type.REPEATED_CALL, Type.CALL_TO_REPEAT, *CALLS_WITH_ATTRIBUTES)


@dataclass(frozen=True)
class RObject:
    """``values`` is an array, masked at an integer's NA; a list of objects; or a symbol's name.

    It is None for what is no data.
    """

    values: Any = None
    attributes: dict[str, "RObject"] = field(default_factory=dict)
    tags: list[str] = field(default_factory=list)  # of a pair list's values

    def vector(self, attribute: str) -> list[Any]:
        found = self.attributes.get(attribute, RObject()).values
        return found.tolist() if isinstance(found, np.ndarray) else []

    def text(self, attribute: str) -> str | None:
        """Return an attribute's first string, unless that is NA or in an unknown encoding."""
        found = self.vector(attribute)
        return found[0] if found and isinstance(found[0], str) else None

    @property
    def classes(self) -> list[str]:
        return list(map(str, self.vector("class")))

    @property
    def by_tag(self) -> dict[str, "RObject"]:
        return dict(zip(self.tags, self.values or [], strict=True))


def read_objects(content: bytes, name: str, encoding: str | None) -> dict[str, RObject]:
    """Return a workspace's objects by name, or an .rds file's one object under ``name``.

    Text that names no encoding is in ``encoding``, or else in that of the file's header.
    """
    is_workspace = content.startswith(b"RD")
    stream = _stream_of(content[content.index(b"\n") + 1 :] if is_workspace else content)
    version, _, _ = stream.integers(3)
    if version not in (2, 3):
        raise ValueError(f"its serialization has version {version}")
    of_writer = stream.letters(stream.integer()).decode("ascii") if version == 3 else ""
    with _deep_recursion():
        found = _Reader(stream, encoding or _codec_named(of_writer)).item()
    return found.by_tag if is_workspace else {name: found}


def _codec_named(name: str) -> str:
    try:
        codec = codecs.lookup(name).name
    except LookupError:
        return "utf-8"
    # R in the C locale passes other bytes through, and those are UTF-8 nearly everywhere.
    return {"ascii": "utf-8", "iso8859-1": "cp1252"}.get(codec, codec)


@contextmanager
def _deep_recursion() -> Iterator[None]:
    usual = sys.getrecursionlimit()
    sys.setrecursionlimit(max(usual, DEEPEST_CALLS))
    try:
        yield
    finally:
        sys.setrecursionlimit(usual)


class _Reader:
    def __init__(self, stream: Stream, encoding: str) -> None:
        self._stream = stream
        self._encoding = encoding  # of a string that does not name its own
        self._seen: list[RObject] = []  # what a later reference may point to
        self._room = limits.CELLS  # for compact sequences, whose few bytes can mean any length

    def item(self) -> RObject:
        return self._item(self._stream.integer())

    def _items(self, n: int) -> list[RObject]:
        return [self.item() for _ in range(n)]

    def _remembered(self, found: RObject) -> RObject:
        self._seen.append(found)
        return found

    def _item(self, flags: int) -> RObject:
        stream = self._stream
        match kind := Type(flags & 255):
            case Type.REFERENCE:
                return self._seen[((flags >> 8) or stream.integer()) - 1]
            case Type.SYMBOL:
                return self._remembered(RObject(str(self._text(1)[0])))
            case Type.ENVIRONMENT:
                self._remembered(RObject())
                stream.integer()  # whether it is locked
                self._items(4)
            case Type.PERSISTENT | Type.PACKAGE | Type.NAMESPACE:
                self._remembered(RObject())
                stream.integer()  # always 0
                stream.strings(stream.integer())
            case Type.COMPACT:
                form, state, attributes = self._items(3)
                return RObject(self._expanded(form.values[0].values, state), attributes.by_tag)
            case _ if kind in LINKED:
                return self._pairs(flags)
            case _ if kind < Type.COMPACT:
                values = self._values(kind)
                return RObject(values, self.item().by_tag if flags & HAS_ATTRIBUTES else {})
        return RObject()

    def _pairs(self, flags: int) -> RObject:
        pairs = RObject([])
        while flags & 255 in LINKED:
            if flags & HAS_ATTRIBUTES:
                self.item()
            tag = self.item().values if flags & HAS_TAG else None
            pairs.tags.append(tag if isinstance(tag, str) else "")
            pairs.values.append(self.item())
            flags = self._stream.integer()
        self._item(flags)  # what ends the list, which is usually NULL
        return pairs

    def _values(self, kind: Type) -> Any:
        stream = self._stream
        match kind:
            case Type.LOGICAL | Type.INTEGER:
                stored = stream.integers(stream.integer())
                values = stored != 0 if kind is Type.LOGICAL else stored
                is_na = stored == NA_INTEGER
                return np.ma.masked_array(values, is_na) if is_na.any() else values
            case Type.DOUBLE:
                return stream.doubles(stream.integer())
            case Type.TEXT:
                return self._text(stream.integer())
            case Type.LIST | Type.EXPRESSION:
                return self._items(stream.integer())
            case Type.COMPLEX:
                stream.doubles(2 * stream.integer())
            case Type.RAW:
                stream.skip_raw(stream.integer())
            case Type.STRING | Type.SPECIAL | Type.BUILT_IN:
                stream.letters(max(stream.integer(), 0))
            case Type.POINTER | Type.WEAK_REFERENCE:
                self._remembered(RObject())
                self._items(2 if kind is Type.POINTER else 0)
            case Type.BYTE_CODE:
                stream.integer()  # the number of calls that repeat
                self._skip_byte_code()
        return None

    def _text(self, n: int) -> np.ndarray:
        stored = self._stream.strings(n)
        decoded = {each: self._decoded(each) for each in set(stored)}
        return np.array([decoded[each] for each in stored], object)

    def _decoded(self, stored: Stored) -> str | bytes | None:
        """Leave as bytes what is not text, so that its column is refused if it is used."""
        flags, letters = stored
        if flags & 255 != Type.STRING:
            raise ValueError("a vector of text holds something else")
        if letters is None or flags & IS_BYTES:
            return letters
        if flags & IS_LATIN1:  # by which R means Windows-1252
            return letters.decode("cp1252", errors="replace")
        try:
            return letters.decode("utf-8" if flags & (IS_UTF8 | IS_ASCII) else self._encoding)
        except UnicodeDecodeError:
            return letters

    def _skip_byte_code(self) -> None:
        self.item()
        for _ in range(self._stream.integer()):
            if (kind := self._stream.integer()) == Type.BYTE_CODE:
                self._skip_byte_code()
            else:
                self._skip_constant(kind)

    def _skip_constant(self, kind: int) -> None:
        while kind in CALLS:
            if kind == Type.REPEATED_CALL:
                self._stream.integer()
                return
            if kind == Type.CALL_TO_REPEAT:
                _, kind = self._stream.integers(2)
            self._items(2 if kind in CALLS_WITH_ATTRIBUTES else 1)  # the last is its tag
            self._skip_constant(self._stream.integer())
            kind = self._stream.integer()
        self.item()

    def _expanded(self, form: str, state: RObject) -> Any:
        """Return the values of a vector that R stored in a compact form, if that is known."""
        if form.startswith("wrap_"):
            return state.values[0].values
        if form in ("compact_intseq", "compact_realseq") and 0 <= state.values[0] <= self._room:
            n, first, step = state.values
            self._room -= n
            return (first + step * np.arange(n)).astype(np.int32 if "int" in form else np.float64)
        if form == "deferred_string" and state.values[0].values is not None:
            return np.array(list(map(_as_character, state.values[0].values.tolist())), object)
        return None


def _as_character(number: float | None) -> str | None:
    """Write a number in full, where R might use an exponent, so that an id stays an id."""
    if number is None or np.isnan(number):
        return None
    if float(number).is_integer() and abs(number) <= LARGEST_EXACT:
        return str(int(number))
    return np.format_float_positional(number, precision=15, fractional=False, trim="-")
