"""Eight single-precision numbers as one value in compiled code, which LLVM maps to the processor's vectors.

Numba's own vectoriser gives up on loops as short as a run of weeks. Every operation here is rounded as written, so
the results are the same on any processor.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.extending import lower_builtin, models, register_model, type_callable

intrinsic: Callable[[Callable], Callable] = extending.intrinsic  # its callers leave out the first argument
WIDTH = 8
_VECTOR, _INDEX = ir.VectorType(ir.FloatType(), WIDTH), ir.IntType(32)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _LanesType()


@register_model(_LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _LanesType) -> None:
        super().__init__(manager, kind, _VECTOR)


def _address(context: Any, builder: Any, kind: Any, array: Any, offset: Any) -> Any:
    return builder.gep(context.make_array(kind)(context, builder, array).data, [offset])


def _vector_address(context: Any, builder: Any, *place: Any) -> Any:
    return builder.bitcast(_address(context, builder, *place), _VECTOR.as_pointer())


def _shuffled(builder: Any, lanes: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(lanes, lanes, ir.Constant(ir.VectorType(_INDEX, WIDTH), order))


def _repeated(builder: Any, number: Any) -> Any:
    return _shuffled(builder, builder.insert_element(ir.Constant(_VECTOR, None), number, _INDEX(0)), [0] * WIDTH)


@intrinsic
def load(typing: Any, array: Any, offset: Any) -> Any:
    """From a contiguous float32 array, which must reach that far."""
    return _LANES(array, types.intp), lambda c, b, s, args: b.load(_vector_address(c, b, s.args[0], *args), align=4)


@intrinsic
def load_one(typing: Any, array: Any, offset: Any) -> Any:
    """One number, repeated."""

    def read(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _repeated(builder, builder.load(_address(context, builder, signature.args[0], *args)))

    return _LANES(array, types.intp), read


@intrinsic
def store(typing: Any, array: Any, offset: Any, lanes: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _vector_address(context, builder, signature.args[0], *args[:2]), align=4)

    return types.void(array, types.intp, lanes), write


@intrinsic
def repeat(typing: Any, number: Any) -> Any:
    return _LANES(types.float32), lambda context, builder, signature, args: _repeated(builder, args[0])


@intrinsic
def total(typing: Any, lanes: Any) -> Any:
    def add_up(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        (sums,) = args
        for half in (4, 2, 1):
            sums = builder.fadd(sums, _shuffled(builder, sums, [lane ^ half for lane in range(WIDTH)]))
        return builder.extract_element(sums, _INDEX(0))

    return types.float32(lanes), add_up


@intrinsic
def clip(typing: Any, lanes: Any, lower: Any, upper: Any) -> Any:
    def between(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        raised = builder.select(builder.fcmp_ordered(">", args[0], args[1]), args[0], args[1])
        return builder.select(builder.fcmp_ordered("<", raised, args[2]), raised, args[2])

    return _LANES(lanes, lower, upper), between


def _arithmetic(symbol: Callable, instruction: str) -> None:
    type_callable(symbol)(lambda context: lambda a, b: _LANES if a == b == _LANES else None)
    lower_builtin(symbol, _LanesType, _LanesType)(lambda c, builder, s, args: getattr(builder, instruction)(*args))


for _symbol, _instruction in ((operator.add, "fadd"), (operator.sub, "fsub"), (operator.mul, "fmul")):
    _arithmetic(_symbol, _instruction)
