"""The array types and the lengths of time that every stage uses."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]

HOUR = 3600.0
DAY = 86400.0
MOST_OF_A_YEAR = 300 * DAY  # a jump in time this long is a change of year
