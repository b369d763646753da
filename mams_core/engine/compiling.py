"""Tools for kernels whose inner loops vectorise: float32, no branches and no calls to libm."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic
from numpy.polynomial import Chebyshev, Polynomial
from numpy.typing import NDArray

from mams_core.engine.kernel_cache import cached

Array = NDArray[Any]
Kernel = Callable[..., Any]

ZERO, HALF, ONE = np.float32(0), np.float32(0.5), np.float32(1)


def compiled(function: Kernel) -> Any:
    jit = numba.njit(nogil=True, fastmath=True, error_model="numpy", no_cfunc_wrapper=True)
    return cached(jit(function))


def inlined(function: Kernel) -> Any:
    return numba.njit(fastmath=True, error_model="numpy", forceinline=True)(function)


def fitted(function: Callable[[Array], Array], low: float, high: float, degree: int) -> Any:
    """A compiled float32 polynomial that interpolates `function` on [low, high]."""
    middle, half = (high + low) / 2, (high - low) / 2
    series = Chebyshev.interpolate(lambda x: function(x + middle), degree, [-half, half])
    coefficients = [float(c) for c in series.convert(kind=Polynomial).coef]

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        """Estrin's scheme, whose short chains of multiply-adds keep the vector units busy."""
        constant, flags = arguments[0].type, ("contract",)
        x = builder.fsub(arguments[0], constant(middle))
        terms = [constant(c) for c in coefficients]
        while len(terms) > 1:
            pairs = zip(terms[::2], terms[1::2], strict=False)
            terms = [
                builder.fadd(a, builder.fmul(b, x, flags=flags), flags=flags) for a, b in pairs
            ] + terms[len(terms) // 2 * 2 :]
            x = builder.fmul(x, x)
        return terms[0]

    return intrinsic(lambda context, x: (numba.float32(numba.float32), emit))


def _reinterpreted(source: Any, target: Any) -> Any:
    """A compiled cast that keeps the bits. NumPy's `view` does this but does not vectorise."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(target))

    return intrinsic(lambda context, x: (target(source), emit))


bits_of = _reinterpreted(numba.float32, numba.int32)
float_of = _reinterpreted(numba.int32, numba.float32)
