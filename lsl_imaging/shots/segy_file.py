"""The headers and samples of a SEG-Y file of any revision.

segyio gives the places of the trace headers. Its reader does not serve, since it knows neither
revision 2's offset of the first trace nor IBM floats that are not normalised.
"""

import os
import struct
from typing import Any, NoReturn

import numpy as np

from lsl_core.inputs import Array, InputError

from ..runtime.memory import require_room
from ..runtime.messages import listed
from ..runtime.writing import PathLike

_FILE_HEADER, _TEXT_HEADER, _TRACE_HEADER = 3600, 3200, 240  # their sizes in bytes
_FORMAT, _IBM, _IEEE = 3225, 1, 5  # the byte that gives the samples' format, and two of its codes
_SAMPLE_TYPES = {
    **{_IBM: "u4", _IEEE: "f4", 6: "f8"},
    **{8: "i1", 3: "i2", 2: "i4", 9: "i8"},
    **{16: "u1", 11: "u2", 10: "u4", 12: "u8"},
}
_UNDECODED = {4: "fixed point with gain", 7: "24-bit integers", 15: "unsigned 24-bit integers"}
_LARGEST_WEIGHT = 100  # of N; beyond it, 2^-N is the unit of no recorder
# Bytes 3297-3300 hold one of these if the bytes of a file are swapped in pairs.
_SWAPPED_IN_PAIRS = (0x02010403, 0x03040102)


class SegyFile:
    """A file of `shape` (T, C), in either order of bytes. Bytes count from 1."""

    def __init__(self, path: PathLike, memory_limit: float = np.inf) -> None:
        try:
            import segyio

            with open(path, "rb") as stream:
                self._head = stream.read(_FILE_HEADER)
            self._size = os.path.getsize(path)
        except ImportError:
            raise InputError("SEG-Y needs segyio: pip install 'lsl-core[segy]'") from None
        except OSError as error:
            raise InputError(f"{path}: cannot be read as SEG-Y: {error.strerror}") from None
        self.path = path
        self._bytes = segyio.tracefield.keys
        if self._size <= _FILE_HEADER:
            self._refuse(f"it has {self._size} bytes, and the file's headers take {_FILE_HEADER}")
        self._order = "<" if self._head[_FORMAT - 1] else ">"
        self._check_encoding()
        self._type = np.dtype(self._order + _SAMPLE_TYPES[self.binary(_FORMAT, "h")])

        count = self._revised(3269, "I") or self.binary(3221, "H") or self.binary(3269, "I")
        if not count:
            self._refuse("its number of samples (bytes 3221-3222) is 0; fill that in")
        require_room(memory_limit, str(path), wave_samples=self._size // self._type.itemsize)
        self._content = np.fromfile(path, np.uint8)
        self._start, self._records = self._whole_traces(count)
        self.shape = count, len(self._records)

    def binary(self, byte: int, kind: str) -> Any:
        """Return a value of the binary header, whose `kind` is a code of the module struct."""
        return struct.unpack_from(self._order + kind, self._head, byte - 1)[0]

    def header(self, name: str, scalar: str = "") -> Array:
        """Return a header of every trace by its name in segyio, under the header that scales it."""
        factor = self.header(scalar) if scalar else 1  # a negative one divides, and 0 stands for 1
        values = self._column(self._records, name).astype(float)
        return values * np.maximum(factor, 1) / np.maximum(-factor, 1)

    def quote(self, name: str, traces: Array) -> str:
        """Name a header, and the values that it has in some traces."""
        values = [f"{value:.0f}" for value in np.unique(self.header(name)[traces])]
        return f"{name} (from byte {self._bytes[name]}) is {listed(values, 4)}"

    def times(self, traces: Array) -> Array:
        """Return the times, in seconds, that some traces must share."""
        delay = ["DelayRecordingTime"]
        if self._revision >= (1, 0):
            delay.append("ScalarTraceHeader")
        if np.ptp(start := self.header(*delay)[traces]):
            stated = " and ".join(self.quote(name, traces) for name in delay)
            raise InputError(f"{self.path}: its traces start at different times, as {stated}")
        short, extended = self.binary(3217, "H"), self._revised(3273, "d")
        unsigned = self.header("TRACE_SAMPLE_INTERVAL")[traces] % 2**16
        steps = np.setdiff1d(extended or np.r_[short, unsigned], 0)
        if steps.size != 1 or not 0 < steps[0] < np.inf:
            raise InputError(
                f"{self.path}: its headers must give one sample interval, but bytes 3217-3218 "
                f"hold {short}, revision 2's bytes 3273-3280 hold {extended:g}, and "
                f"{self.quote('TRACE_SAMPLE_INTERVAL', traces)}"
            )
        return (start[0] + steps[0] / 1000 * np.arange(self.shape[0])) / 1000

    def samples(self, traces: Array) -> Array:
        """Return the samples of some traces, as columns. Only integers have a weight."""
        words = self._records[traces, _TRACE_HEADER:].view(self._type).T
        if self.binary(_FORMAT, "h") == _IBM:
            fraction, exponent = words % 2**24 / 2**24, words // 2**24 % 128 - 64.0
            return np.where(words // 2**31, -fraction, fraction) * 16**exponent
        N = self.header("TraceWeightingFactor")[traces] * (self._type.kind != "f")
        if np.any(np.abs(N) > _LARGEST_WEIGHT):
            stated = self.quote("TraceWeightingFactor", traces)
            raise InputError(f"{self.path}: {stated}, which cannot be the N of a weight 2^-N")
        return words * 2**-N

    def with_samples(self, samples: Array) -> bytes:
        """Return the file with these samples as IEEE floats. No header changes but their format."""
        head = bytearray(self._content[: self._start])
        struct.pack_into(f"{self._order}h", head, _FORMAT - 1, _IEEE)
        floats = samples.T.astype(f"{self._order}f4", order="C").view(np.uint8)
        return bytes(head) + np.c_[self._records[:, :_TRACE_HEADER], floats].tobytes()

    @property
    def _revision(self) -> tuple[int, int]:
        """The major and the minor revision. Some programs write them in the opposite order."""
        minor, major = sorted(self._head[3500:3502])
        return (major, minor) if major in (1, 2) else (0, 0)

    def _revised(self, byte: int, kind: str) -> Any:
        """Return a header of revision 2, or 0 for an older file, which may hold anything there."""
        return self.binary(byte, kind) if self._revision >= (2, 0) else 0

    def _check_encoding(self) -> None:
        if self.binary(3297, "I") in _SWAPPED_IN_PAIRS:
            self._refuse("its byte order (bytes 3297-3300) is swapped in pairs; save it big-endian")
        if (code := self.binary(_FORMAT, "h")) not in _SAMPLE_TYPES:
            kind = _UNDECODED.get(code, "unknown to the standard")
            self._refuse(f"its sample format (bytes 3225-3226) is {code}, {kind}; use IEEE floats")

        # Revision 2.1 has given bytes 3509-3510 to the type of the survey.
        last, kind = (3508, "H") if self._revision >= (2, 1) else (3510, "i")
        for blocks, number in {
            f"additional trace headers (bytes 3507-{last})": self._revised(3507, kind),
            "trailer records (bytes 3529-3532)": self._revised(3529, "i"),
        }.items():
            if number:
                self._refuse(f"its number of {blocks} is {number}; save it without them")

    def _whole_traces(self, count: int) -> tuple[int, Array]:
        """Return the offset of the first trace, and the bytes of each trace from there on."""
        starts = self._possible_starts()
        for start in starts:
            records = self._traces_from(start, count)
            if len(records):
                return start, records
        stated_in = "3269-3272" if self._revised(3269, "I") else "3221-3222"
        self._refuse(
            f"the {self._size - starts[0]} bytes after its headers are not whole traces of "
            f"{count} samples (bytes {stated_in}). "
            "It is cut short, or its traces have other lengths"
        )

    def _possible_starts(self) -> list[int]:
        """Return the offsets at which the headers may put the first trace, the likeliest first."""
        if offset := self._revised(3521, "Q"):
            if not _FILE_HEADER <= offset < self._size:
                self._refuse(f"its first trace cannot start at {offset} (bytes 3521-3528)")
            return [offset]
        texts = self.binary(3505, "h")
        after_texts = _FILE_HEADER + _TEXT_HEADER * max(texts, 0)
        if self._revision == (0, 0):
            # The count means nothing there, but segyio writes it without stating a revision.
            return [_FILE_HEADER, after_texts]
        if texts < 0:
            self._refuse(
                f"its number of extended text headers (bytes 3505-3506) is {texts}; "
                "save it without them"
            )
        return [after_texts]

    def _traces_from(self, start: int, count: int) -> Array:
        """Return the bytes of each trace, or no traces if they do not have `count` samples."""
        rest = self._content[start:]
        length = _TRACE_HEADER + count * self._type.itemsize
        if rest.size % length or not rest.size:
            return rest[:0]
        records = rest.reshape(-1, length)
        stated = self._column(records, "TRACE_SAMPLE_COUNT") % 2**16
        # A cropped file may keep its old count, but then has the same one in all traces.
        is_uneven = np.ptp(stated) and np.setdiff1d(stated, [0, count % 2**16]).size
        return records[:0] if is_uneven else records

    def _column(self, records: Array, name: str) -> Array:
        """Return a trace header, which runs up to the next one."""
        first = self._bytes[name]
        size = min(byte for byte in self._bytes.values() if byte > first) - first
        cells = records[:, first - 1 : first - 1 + size].copy()
        return cells.view(f"{self._order}i{size}")[:, 0].astype(int)

    def _refuse(self, cause: str) -> NoReturn:
        """Name the cause, unless the file is a bare list of traces with 4-byte samples."""
        counts = (int.from_bytes(self._head[114:116], order) for order in ("big", "little"))
        if any(count and self._size % (_TRACE_HEADER + 4 * count) == 0 for count in counts):
            cause = "it is Seismic Unix; convert it by segyhdrs < in.su | segywrite tape=out.sgy"
        raise InputError(f"{self.path}: cannot be read as SEG-Y: {cause}") from None
