"""Memory settings for the package's own processes. A program that imports it keeps its own."""

import ctypes
import gc

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # mallopt's numbers for them, from glibc's malloc.h
_KEPT_BYTES = 32 << 20
_LARGEST_REUSED_BYTES = 8 << 20
_OBJECTS_BETWEEN_COLLECTIONS = 20_000


def suit_memory_to_batches() -> None:
    # A batch is thousands of small objects with no cycles, which are not worth searching often.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    # glibc would hand each batch's arrays back to the kernel, and fault them in for the next.
    mallopt = getattr(ctypes.CDLL(None), "mallopt", None)
    if mallopt is not None:
        mallopt(_TRIM_THRESHOLD, _KEPT_BYTES)
        mallopt(_MMAP_THRESHOLD, _LARGEST_REUSED_BYTES)
