"""Keep only the bytes that something still points at."""

from typing import Any, NamedTuple

from .tree import whole


class Span(NamedTuple):
    """The bytes from `owner`'s byteOffset on."""

    owner: dict[str, Any]
    size: int

    @property
    def start(self) -> int:
        return whole(self.owner.get("byteOffset", 0), "byteOffset")


def compacted(data: bytes | memoryview, spans: list[Span]) -> bytes:
    """The bytes that `spans` cover, to which their owners are pointed. Overlaps and alignment stay as they were."""
    kept = bytearray()
    copied_to = 0  # in `data`
    dropped = 0
    for span in sorted(spans, key=lambda span: span.start):
        end = span.start + span.size
        if end > len(data):
            raise ValueError("an accessor or a buffer view runs past the end of its data")
        gap = max(span.start - copied_to, 0) // 4 * 4
        dropped += gap
        kept += data[copied_to + gap : end]
        copied_to = max(copied_to, end)
        if dropped:
            span.owner["byteOffset"] = span.start - dropped
    return bytes(kept)
