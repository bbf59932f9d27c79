"""The code works in SI and converts at its edges. Specific forces are in N/kN, which equals ‰."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]
Ints = NDArray[np.intp]

GRAVITY_MS2 = 9.80665
MS_TO_KMH = 3.6
KMH_TO_MS = 1 / MS_TO_KMH
J_TO_KWH = 1 / 3.6e6
