"""Numbers and strings, in the binary and the ASCII form of R's serialization."""

import codecs
import struct
from typing import Protocol

import numpy as np

NA_INTEGER = -(2**31)
# A string's flags, which give its encoding, and its bytes. Those of NA are None.
Stored = tuple[int, bytes | None]


class Stream(Protocol):
    def integer(self) -> int: ...
    def integers(self, n: int) -> np.ndarray: ...
    def doubles(self, n: int) -> np.ndarray: ...
    def letters(self, n: int) -> bytes: ...
    def skip_raw(self, n: int) -> None: ...
    def strings(self, n: int) -> list[Stored]: ...


def stream_of(content: bytes) -> Stream:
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
