"""What numba cannot say in Python, written in LLVM's own instructions."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


@intrinsic
def below(context: Any, word: Any, limit: Any) -> Any:
    """Turn 64 random bits into a whole number below `limit`: the high half of their product."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        wide = ir.IntType(128)
        product = builder.mul(*(builder.zext(argument, wide) for argument in arguments))
        return builder.trunc(builder.lshr(product, wide(64)), ir.IntType(64))

    return types.uint64(types.uint64, types.uint64), emit


def _expecting(outcome: bool) -> Any:
    """Make a function that returns a condition, and has the code laid out for this outcome."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(cgutils.bool_t, [cgutils.bool_t] * 2)
        expect = cgutils.get_or_insert_function(builder.module, kind, "llvm.expect.i1")
        return builder.call(expect, [arguments[0], cgutils.bool_t(outcome)])

    return intrinsic(lambda context, condition: (types.boolean(types.boolean), emit))


likely, unlikely = _expecting(True), _expecting(False)


@intrinsic
def local_record(context: Any, like: Any) -> Any:
    """Return a blank record on the caller's stack, from where it can be kept in registers."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        words = cgutils.alloca_once(builder, ir.ArrayType(ir.IntType(64), -(-like.size // 8)))
        return builder.bitcast(words, arguments[0].type)

    return like(like), emit
