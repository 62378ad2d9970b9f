"""Register-sized matrix tiles, written as portable LLVM vector code.

BLAS repacks its operands on every call, which costs as much as the product itself at these sizes.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 16
SQUARE = 8
_INDEX = ir.IntType(64)
_LANE = ir.IntType(32)


def _address(builder: Any, base: Any, offset: Any, stride: Any, row: Any) -> Any:
    row = _INDEX(row) if isinstance(row, int) else row
    return builder.gep(base, [builder.add(offset, builder.mul(stride, row))])


def _load(builder: Any, address: Any, vector: Any) -> Any:
    return builder.load(builder.bitcast(address, vector.as_pointer()), align=4)


def _store(builder: Any, address: Any, value: Any) -> None:
    builder.store(value, builder.bitcast(address, value.type.as_pointer()), align=4)


def _unwrap(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """Arrays as data pointers and integers as 64-bit values."""
    return [
        context.make_array(kind)(context, builder, value).data
        if isinstance(kind, types.Array)
        else context.cast(builder, value, kind, types.int64)
        for kind, value in zip(signature.args, values, strict=True)
    ]


def product_tile(rows: int) -> Any:
    """An intrinsic that sets, or adds to, a `rows` x 16 tile of C its part of A @ B."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        a, a_at, a_row, a_column, b, b_at, c, c_at, width, depth, add = _unwrap(context, builder, signature, values)
        vector = ir.VectorType(ir.FloatType(), LANES)
        zero, first_lane = vector(None), ir.VectorType(_LANE, LANES)(None)
        multiply_add = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(vector, [vector] * 3), f"llvm.fmuladd.v{LANES}f32"
        )
        targets = [_address(builder, c, c_at, width, row) for row in range(rows)]
        sources = [_address(builder, a, a_at, a_row, row) for row in range(rows)]
        sums = [cgutils.alloca_once_value(builder, zero) for _ in range(rows)]
        with builder.if_then(builder.icmp_signed("!=", add, _INDEX(0))):
            for total, target in zip(sums, targets, strict=True):
                builder.store(_load(builder, target, vector), total)
        with cgutils.for_range(builder, depth) as loop:
            right = _load(builder, _address(builder, b, b_at, width, loop.index), vector)
            for total, source in zip(sums, sources, strict=True):
                scalar = builder.load(builder.gep(source, [builder.mul(a_column, loop.index)]))
                left = builder.shuffle_vector(builder.insert_element(zero, scalar, _LANE(0)), zero, first_lane)
                builder.store(builder.call(multiply_add, [left, right, builder.load(total)]), total)
        for total, target in zip(sums, targets, strict=True):
            _store(builder, target, builder.load(total))

    @intrinsic
    def tile(
        _: Any, a: Any, a_at: Any, a_row: Any, a_column: Any, b: Any, b_at: Any, c: Any, c_at: Any,
        width: Any, depth: Any, add: Any,
    ) -> Any:  # fmt: skip
        return types.void(a, a_at, a_row, a_column, b, b_at, c, c_at, width, depth, add), generate

    return tile


@intrinsic
def transpose_tile(_: Any, a: Any, a_at: Any, a_row: Any, b: Any, b_at: Any, b_row: Any) -> Any:
    """Write the transpose of an 8 x 8 tile of A to B."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        source, source_at, source_row, target, target_at, target_row = _unwrap(context, builder, signature, values)
        vector, lanes = ir.VectorType(ir.FloatType(), SQUARE), ir.VectorType(_LANE, SQUARE)
        rows = [_load(builder, _address(builder, source, source_at, source_row, row), vector) for row in range(SQUARE)]
        # Swapping the off-diagonal blocks at each size, 4, 2 and 1, transposes the whole.
        for size in (4, 2, 1):
            low = lanes([SQUARE + lane - size if lane & size else lane for lane in range(SQUARE)])
            high = lanes([SQUARE + lane if lane & size else lane + size for lane in range(SQUARE)])
            rows = [
                builder.shuffle_vector(rows[row & ~size], rows[row | size], high if row & size else low)
                for row in range(SQUARE)
            ]
        for row, value in enumerate(rows):
            _store(builder, _address(builder, target, target_at, target_row, row), value)

    return types.void(a, a_at, a_row, b, b_at, b_row), generate
