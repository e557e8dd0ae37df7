"""What the property tests draw from."""

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=60)
scales = st.floats(-100, 100).map(lambda exponent: 10**exponent)
generators = st.integers(0, 2**32).map(np.random.default_rng)


def gaussian(rng, shape, real):
    values = rng.normal(size=shape)
    return values if real else values + 1j * rng.normal(size=shape)
