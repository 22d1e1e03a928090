"""Arithmetic on several replicates at once, inside numba.

A `Lanes` value holds one number for each of `WIDTH` replicates and compiles to the processor's vector
instructions. Kernels written with it read like scalar code, and do not depend on the compiler choosing to
vectorise them. Lanes never mix, so a replicate's result does not depend on its neighbours.
"""

from typing import Any, TypeAlias

import numba

from operating_models.numerics import lanes_compiled, lanes_numpy

Lanes: TypeAlias = Any
"""One float for each replicate of a block."""
LaneArray: TypeAlias = Any
"""An array whose elements are `Lanes`, as `view` gives."""
WIDTH = lanes_compiled.WIDTH

_lanes: Any = lanes_numpy if numba.config.DISABLE_JIT else lanes_compiled
view, broadcast, where, any_lane = _lanes.view, _lanes.broadcast, _lanes.where, _lanes.any_lane
minimum, maximum, absolute = _lanes.minimum, _lanes.maximum, _lanes.absolute
exp_minus, log = _lanes.exp_minus, _lanes.log
