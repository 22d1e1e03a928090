"""Logistic curves, for selectivity and maturity. A model in JAX passes JAX's own `sigmoid`."""

from collections.abc import Callable
from typing import Any

import numpy as np

_LARGEST_EXPONENT = 700


def _sigmoid(z: Any) -> Any:
    return 1 / (1 + np.exp(np.minimum(-z, _LARGEST_EXPONENT)))


def logistic(x: Any, x50: Any, width: Any, sigmoid: Callable[[Any], Any] = _sigmoid) -> Any:
    """1 / (1 + exp(-ln(19) (x - x50) / width)): half at `x50` and 95% at `x50 + width`, so it falls if `width` < 0."""
    return sigmoid(np.log(19) * (x - x50) / width)


def logistic_by_length(length: Any, l50: Any, alpha: Any, sigmoid: Callable[[Any], Any] = _sigmoid) -> Any:
    """1 / (1 + exp(alpha (1 - length / l50))), the form of Yamakawa (1997)."""
    return sigmoid(alpha * (length / l50 - 1))
