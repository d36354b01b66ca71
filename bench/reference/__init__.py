"""The detectors and verification in plain float64 numpy. It shares no code with the product, which tests hold to it."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
