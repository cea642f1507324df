"""Array types. Docstrings give shapes with T for frames, D for dimensions and K for segments."""

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.int16]
"""Mono audio, at 16 kHz unless a rate is given."""
Frames = NDArray[np.float32]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Indices = NDArray[np.int32]
Positions = NDArray[np.int64]
"""Frame numbers or frame edges."""
Ticks = NDArray[np.int64]
"""Times, in HTK's unit of 100 ns."""
