"""Where each rating is a whole schedule, candidates are rated one at a time, and only those that may win."""

from collections.abc import Iterator

import numpy as np

from batchwright import Clock, Evaluator, Floats


def cheapest_first(
    evaluator: Evaluator, clock: Clock, sizes: Floats, caps: Floats | None = None
) -> Iterator[tuple[int, float, float]]:
    """Each one's index, with its shortcoming and objective in fractions of a batch, which no schedule beats.

    Once time has run out, only the one with most time to spare is still given.
    """
    rough = evaluator.relaxed.rate(sizes, batches=caps)
    for at in np.lexsort((rough.objective, rough.shortcoming)).tolist():
        if is_last := clock.expired:
            at = int(np.lexsort((-rough.spare_time, rough.shortcoming))[0])
        yield at, float(rough.shortcoming[at]), float(rough.objective[at])
        if is_last:
            return
