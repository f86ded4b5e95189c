"""The array types that every stage uses, and lengths of time in seconds."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]

MINUTE = 60.0
HOUR = 3600.0
DAY = 86400.0
MOST_OF_A_YEAR = 300 * DAY  # A jump in time that is this long counts as a change of year.
