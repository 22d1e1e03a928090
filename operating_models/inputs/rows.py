"""The faults that a table's rows can have whatever the model, found together."""

from collections.abc import Sequence

import numpy as np

from operating_models.errors import Faults
from operating_models.tables.table import Table

_LABELS = ("fleet", "sex", "length")


def check_rows(
    table: Table,
    keys: Sequence[str],
    values: Sequence[str],
    *,
    optional: Sequence[str] = (),
    missing: bool = False,
    negative: bool = False,
    classes: bool = False,
) -> None:
    """Refuses unreadable `keys`, rows that repeat them, and `values` that `Table.numbers` would refuse.

    With `classes`, an age may be a group such as <=2.
    """
    labels = (*_LABELS, "age") if classes else _LABELS

    def check() -> Faults:
        faults = Faults()
        used = [key for key in keys if key not in optional or table.has(key)]
        for key in used:
            with faults:
                (table.labels if key in labels else table.whole)(key)
        if not faults:
            with faults:
                axes: dict[str, range | tuple[str, ...]] = {key: ("",) if key in labels else range(1) for key in used}
                table.arrange(np.zeros(len(table.lines)), **axes)
        for column in values:
            with faults:
                table.numbers(column, missing=missing, negative=negative)
        return faults

    table.remember(("rows", tuple(keys), tuple(values), tuple(optional), missing, negative, classes), check).raise_any()
