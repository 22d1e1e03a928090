"""Small systems of linear equations, inside compiled code."""

from typing import Any

from operating_models.numerics.compiling import inlined


@inlined
def eliminate(system: Any) -> None:
    """Gauss-Jordan elimination in place, on floats or `Lanes` by (row, column). The answer is the last column.

    There is no pivoting, which suits a positive definite matrix or an M-matrix.
    """
    size = len(system)
    for pivot in range(size):
        for column in range(size, pivot - 1, -1):
            system[pivot, column] /= system[pivot, pivot]
        for row in range(size):
            if row != pivot:
                for column in range(size, pivot - 1, -1):
                    system[row, column] -= system[row, pivot] * system[pivot, column]
