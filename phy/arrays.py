"""Short names for array types."""

import numpy as np
from numpy.typing import NDArray

Bits = NDArray[np.uint8]
Complexes = NDArray[np.complex128]
Flags = NDArray[np.bool_]
Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Keys = NDArray[np.uint64]
