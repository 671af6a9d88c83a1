"""Sparing a long pass the cost of fresh memory for every batch."""

import numpy as np

_LARGEST_ADAPTED = 31 << 20  # glibc adapts to blocks of up to 32 MiB.


def reuse_freed_memory() -> None:
    """Have malloc keep the temporaries of one batch for the next.

    glibc gives free memory back to the system past twice the largest block that it has seen freed,
    and each page then faults again. This block is never touched, so it costs nothing anywhere.
    """
    np.empty(_LARGEST_ADAPTED, np.uint8)
