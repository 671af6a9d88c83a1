"""What the tests of the sketches read by peeling share."""

from hypothesis import strategies as st

from unsketch.streaming import container

INTEGERS = st.integers(-(2**63), 2**64 - 1) | st.sampled_from([0, -1, 2**63, 2**64 - 1, -(2**63)])
TEXTS = st.text(max_size=5).map("k{}".format)  # The letter keeps them from spelling numbers.
KEYS = INTEGERS | TEXTS | st.tuples(TEXTS, st.integers(-5, 5))
WEIGHTS = st.integers(-3, 3) | st.integers(-(2**55), 2**55)
UPDATES = st.lists(st.tuples(KEYS, WEIGHTS), max_size=30)


def filled(sketch, keys, weights=None):
    sketch.update(keys, weights)
    return sketch


def applied(sketch, updates):
    return filled(sketch, [key for key, _ in updates], [weight for _, weight in updates])


def totals(updates):
    sums = {}
    for key, weight in updates:
        sums[key] = sums.get(key, 0) + weight
    return {key: total for key, total in sums.items() if total}


def parts(key):
    return [str(part).encode() for part in (key if isinstance(key, tuple) else [key])]


def entry_of(sketch):
    [entry] = container.unpack(sketch.to_bytes(), "the sketch")
    return entry


def stored_arrays(sketch):
    return {name: array.tolist() for name, array in entry_of(sketch).arrays.items()}
