"""How the process manages its memory."""

import ctypes
import gc
import os
import platform

_M_ARENA_MAX = -8


def collect_garbage_seldom() -> None:
    """Imports and bulk writes make many objects, but few cycles."""
    gc.set_threshold(100_000, 20, 20)


def share_one_heap() -> None:
    """glibc gives threads heaps of their own, whose free space no other thread can use.

    It must be called before any thread starts.
    """
    if platform.libc_ver()[0] == "glibc" and "MALLOC_ARENA_MAX" not in os.environ:
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)
