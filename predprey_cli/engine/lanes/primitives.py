"""The few machine operations that numba does not offer by name.

They are LLVM instructions, not processor instructions, so they compile on any target.
"""

from typing import Any

from llvmlite import ir
from numba import njit, types
from numba.extending import intrinsic

# No fastmath flag: NaN checks must work, and a lane must give the same bits whether it
# falls in the vector body of a loop or in its scalar remainder.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}
inlined = njit(forceinline=True, no_cpython_wrapper=True, **OPTIONS)
called = njit(no_cpython_wrapper=True, **OPTIONS)

Pointer = Any


@intrinsic
def at(_typing: Any, base: Any, _offset: Any) -> Any:
    """A raw pointer into an array, or further along another pointer.

    Pointers have no negative-index rule and no reference count; either would stop
    LLVM from vectorising a loop.
    """

    def emit(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        start = args[0]
        if isinstance(base, types.Array):
            start = context.make_array(base)(context, builder, start).data
        return builder.gep(start, [args[1]], inbounds=True)

    return types.CPointer(base.dtype)(base, types.intp), emit


@intrinsic
def to_bits(_typing: Any, _x: Any) -> Any:
    """The bits of a float."""

    def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.bitcast(args[0], ir.IntType(64))

    return types.uint64(types.float64), emit


@intrinsic
def from_bits(_typing: Any, _x: Any) -> Any:
    """The float with these bits."""

    def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.bitcast(args[0], ir.DoubleType())

    return types.float64(types.uint64), emit


def _fused(builder: Any, *args: Any) -> Any:
    double = ir.DoubleType()
    kind = ir.FunctionType(double, [double] * 3)
    return builder.call(builder.module.declare_intrinsic("llvm.fmuladd", [double], kind), args)


@intrinsic
def fma(_typing: Any, _a: Any, _b: Any, _c: Any) -> Any:
    """a*b + c, in one operation where the processor has one."""

    def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return _fused(builder, *args)

    return types.float64(types.float64, types.float64, types.float64), emit


@intrinsic
def polynomial(_typing: Any, _x: Any, coefficients: Any) -> Any:
    """c[0] + c[1]*x + ..., by Estrin's scheme, whose short chains keep the pipeline full."""

    def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        power = args[0]
        terms = [builder.extract_value(args[1], i) for i in range(len(coefficients))]
        while len(terms) > 1:
            pairs = zip(terms[::2], terms[1::2], strict=False)
            odd_one = terms[-1:] if len(terms) % 2 else []
            terms = [_fused(builder, high, power, low) for low, high in pairs] + odd_one
            power = builder.fmul(power, power)
        return terms[0]

    return types.float64(types.float64, coefficients), emit


@intrinsic
def where(_typing: Any, _test: Any, _a: Any, _b: Any) -> Any:
    """a if test else b, with no branch."""

    def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.select(*args)

    return types.float64(types.boolean, types.float64, types.float64), emit
