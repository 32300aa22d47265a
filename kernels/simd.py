"""Operations on 64 bytes at a time, and on the bit masks that they give.

Each has two forms: the Python function says what it means and runs when the JIT is off, and the
LLVM beside it is what kernels get. That is plain vector IR, which LLVM lowers to whatever the CPU has.
Masks and words are signed 64-bit integers in which the first byte is the lowest bit, or the lowest byte.
Addresses are checked, like Numba's own, only under NUMBA_BOUNDSCHECK=1.
"""

import functools
import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from ogvais.kernels.arrays import Bytes

WIDTH, COPIED_BYTES = 64, 16
_BYTE, _WORD = ir.IntType(8), ir.IntType(64)
_VECTOR = ir.VectorType(_BYTE, WIDTH)

F = TypeVar("F", bound=Callable[..., Any])


def inlined(function: F) -> F:
    """Compile a helper for the innermost loops: always inlined, with no counting of references to arrays.

    Numba's counts are atomic, and cost more than parsing a field. Such a helper cannot allocate.
    """
    options = {"forceinline": True, "_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(F, numba.njit(error_model="numpy", **options)(function))


class _Emitter:
    """Writes LLVM for one call. An array argument arrives as Numba's structure, any other as an i64."""

    def __init__(self, context: Any, builder: Any) -> None:
        self.context, self.builder = context, builder

    def address(self, data: Any, at: Any, kind: Any, size: int) -> Any:
        if numba.config.BOUNDSCHECK:
            for index in (at, self.builder.add(at, _WORD(size - 1))):
                cgutils.do_boundscheck(self.context, self.builder, index, data.nitems)
        return self.builder.bitcast(self.builder.gep(data.data, [at], inbounds=True), kind.as_pointer())

    def vector(self, data: Any, at: Any) -> Any:
        return self.builder.load(self.address(data, at, _VECTOR, WIDTH), align=1)

    def splat(self, value: Any, kind: Any = _VECTOR) -> Any:
        lane = ir.IntType(32)
        one = self.builder.insert_element(kind(None), self.builder.trunc(value, kind.element), lane(0))
        return self.builder.shuffle_vector(one, one, ir.VectorType(lane, kind.count)(None))

    def mask(self, comparison: str, left: Any, right: Any) -> Any:
        bits = self.builder.bitcast(self.builder.icmp_unsigned(comparison, left, right), _WORD)
        return bits if sys.byteorder == "little" else self.builder.bitreverse(bits)

    def little_endian(self, word: Any) -> Any:
        return word if sys.byteorder == "little" else self.builder.bswap(word)


def _compiled_as(emit: Callable[..., Any]) -> Callable[[F], F]:
    """Have kernels run the LLVM from `emit` in place of the decorated function."""

    def typer(*arguments: Any) -> Any:
        return types.int64(*(each if isinstance(each, types.Array) else types.int64 for each in arguments))

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        arguments = [
            context.make_array(kind)(context, builder, value) if isinstance(kind, types.Array) else value
            for kind, value in zip(signature.args, values, strict=True)
        ]
        return emit(_Emitter(context, builder), *arguments)

    def register(function: F) -> F:
        type_callable(function)(lambda _context: functools.wraps(function)(typer))
        lower_builtin(function, types.VarArg(types.Any))(lower)
        return function

    return register


def _window(data: Bytes, at: int, size: int) -> Bytes:
    if not 0 <= at <= len(data) - size:
        raise IndexError("index is out of bounds")
    return data[at : at + size]


def _as_word(number: int) -> int:
    return (number + (1 << WIDTH - 1)) % (1 << WIDTH) - (1 << WIDTH - 1)


def _as_mask(flags: Any) -> int:
    return int(np.packbits(flags, bitorder="little").view("<i8")[0])


@_compiled_as(lambda e, data, at, byte: e.mask("==", e.vector(data, at), e.splat(byte)))
def bytes_equal(data: Bytes, at: int, byte: int) -> int:
    """Which of the 64 bytes from `at` are `byte`."""
    return _as_mask(_window(data, at, WIDTH) == byte)


@_compiled_as(lambda e, data, at, byte: e.mask("<", e.vector(data, at), e.splat(byte)))
def bytes_below(data: Bytes, at: int, byte: int) -> int:
    return _as_mask(_window(data, at, WIDTH) < byte)


@_compiled_as(
    lambda e, data, at: e.mask(">", e.builder.sub(e.vector(data, at), e.splat(_WORD(48))), e.splat(_WORD(9)))
)
def non_digits(data: Bytes, at: int) -> int:
    """Which of the 64 bytes from `at` are not 0 to 9."""
    window = _window(data, at, WIDTH)
    return _as_mask((window < ord("0")) | (window > ord("9")))


@_compiled_as(lambda e, one, at, other, other_at: e.mask("!=", e.vector(one, at), e.vector(other, other_at)))
def bytes_differ(one: Bytes, at: int, other: Bytes, other_at: int) -> int:
    return _as_mask(_window(one, at, WIDTH) != _window(other, other_at, WIDTH))


@_compiled_as(lambda e, data, at: e.builder.zext(e.builder.load(e.address(data, at, _BYTE, 1)), _WORD))
def byte_at(data: Bytes, at: int) -> int:
    """`data[at]`, without the cost of allowing for a negative index."""
    return int(_window(data, at, 1)[0])


@_compiled_as(lambda e, data, at: e.little_endian(e.builder.load(e.address(data, at, _WORD, 8), align=1)))
def word_at(data: Bytes, at: int) -> int:
    return int(_window(data, at, 8).view("<i8")[0])


def _emit_prefetch(e: _Emitter, data: Any, index: Any) -> Any:
    number, pointer = ir.IntType(32), _BYTE.as_pointer()
    kind = ir.FunctionType(ir.VoidType(), [pointer, number, number, number])
    function = cgutils.get_or_insert_function(e.builder.module, kind, "llvm.prefetch.p0")
    address = e.builder.bitcast(e.builder.gep(data.data, [index]), pointer)
    e.builder.call(function, [address, number(0), number(3), number(1)])  # to read, to keep near, as data
    return index


@_compiled_as(_emit_prefetch)
def prefetch(data: Any, index: int) -> int:
    """Ask the CPU to bring `data.flat[index]` into its cache. This changes nothing, whatever the index."""
    return index


def _emit_put_word(e: _Emitter, data: Any, at: Any, word: Any) -> Any:
    e.builder.store(e.little_endian(word), e.address(data, at, _WORD, 8), align=1)
    return word


@_compiled_as(_emit_put_word)
def put_word(data: Bytes, at: int, word: int) -> int:
    _window(data, at, 8).view("<i8")[0] = word
    return word


def _emit_copy_bytes(e: _Emitter, data: Any, source: Any, target: Any) -> Any:
    kind = ir.VectorType(_BYTE, COPIED_BYTES)
    copied = e.builder.load(e.address(data, source, kind, COPIED_BYTES), align=1)
    e.builder.store(copied, e.address(data, target, kind, COPIED_BYTES), align=1)
    return target


@_compiled_as(_emit_copy_bytes)
def copy_bytes(data: Bytes, source: int, target: int) -> int:
    """Copy COPIED_BYTES, reading them all before writing any."""
    _window(data, target, COPIED_BYTES)[:] = _window(data, source, COPIED_BYTES).copy()
    return target


def _emit_put_fields(e: _Emitter, out: Any, at: Any, word: Any, width: Any) -> Any:
    builder, words, codes = e.builder, ir.VectorType(_WORD, 4), ir.VectorType(ir.IntType(32), 4)
    shifts = builder.mul(e.splat(width, words), words([0, 1, 2, 3]))
    mask = builder.sub(builder.shl(_WORD(1), width), _WORD(1))
    fields = builder.and_(builder.lshr(e.splat(word, words), shifts), e.splat(mask, words))
    builder.store(builder.trunc(fields, codes), e.address(out, at, codes, 4), align=4)
    return word


@_compiled_as(_emit_put_fields)
def put_fields(out: Any, at: int, word: int, width: int) -> int:
    """Put a word's lowest four fields, each of up to 15 bits, in an array of int32."""
    _window(out, at, 4)[:] = [int(word) >> field * int(width) & (1 << int(width)) - 1 for field in range(4)]
    return word


@_compiled_as(lambda e, mask: e.builder.ctpop(mask))
def count_bits(mask: int) -> int:
    return (int(mask) % (1 << WIDTH)).bit_count()


@_compiled_as(lambda e, mask: e.builder.cttz(mask, ir.IntType(1)(0)))
def first_bit(mask: int) -> int:
    """The place of the lowest bit that is set, or 64 if none is."""
    return count_bits(before_first(mask))


@_compiled_as(lambda e, mask: e.builder.xor(e.builder.ctlz(mask, ir.IntType(1)(0)), _WORD(63)))
def last_bit(mask: int) -> int:
    """The place of the highest bit that is set, of which there must be one."""
    return (int(mask) % (1 << WIDTH)).bit_length() - 1


@_compiled_as(lambda e, mask: e.builder.and_(mask, e.builder.sub(mask, _WORD(1))))
def without_first(mask: int) -> int:
    return int(mask) & (int(mask) - 1) if count_bits(mask) > 1 else 0


@_compiled_as(lambda e, mask: e.builder.and_(e.builder.not_(mask), e.builder.sub(mask, _WORD(1))))
def before_first(mask: int) -> int:
    """The bits below the lowest that is set. Numba's own `mask - 1` is undefined if it overflows."""
    return ~int(mask) & (int(mask) - 1)


@inlined
def without_firsts(mask: int, count: int) -> int:
    """Clear the lowest `count` bits that are set. For the usual few, a loop would cost more than its work."""
    if count & 4:
        mask = without_first(without_first(without_first(without_first(mask))))
    if count & 2:
        mask = without_first(without_first(mask))
    if count & 1:
        mask = without_first(mask)
    if count >= 8:
        for _ in range(count & ~7):
            mask = without_first(mask)
    return mask


_GOLDEN = 0x9E3779B97F4A7C15


@_compiled_as(lambda e, mask: e.builder.lshr(e.builder.mul(mask, _WORD(_GOLDEN)), _WORD(52)))
def scrambled(mask: int) -> int:
    """Twelve bits that depend on all of the mask's, for a hash table (Knuth's multiplicative method)."""
    return int(mask) * _GOLDEN % (1 << WIDTH) >> 52


def _emit_mixed(e: _Emitter, so_far: Any, word: Any) -> Any:
    product = e.builder.mul(e.builder.xor(so_far, word), _WORD(_GOLDEN))
    return e.builder.xor(product, e.builder.lshr(product, _WORD(32)))


@_compiled_as(_emit_mixed)
def mixed(so_far: int, word: int) -> int:
    """A hash with one more word mixed in. For either argument, no two values give the same result."""
    product = (int(so_far) ^ int(word)) * _GOLDEN % (1 << WIDTH)
    return _as_word(product ^ product >> 32)


@_compiled_as(lambda e, bits, runs: e.builder.and_(e.builder.add(bits, runs), e.builder.not_(runs)))
def moved_past(bits: int, runs: int) -> int:
    """Move each of `bits` up past the run of set bits in `runs` that it lies in, as a sum's carry would."""
    return _as_word(int(bits) + int(runs) & ~int(runs))


def _emit_leading_digits(e: _Emitter, word: Any, count: Any) -> Any:
    builder = e.builder
    word = builder.shl(word, builder.sub(_WORD(64), builder.mul(count, _WORD(8))))
    # Each step joins neighbours: digits into pairs, pairs into fours, and the two fours.
    for bits, lanes in ((8, 0x0F0F0F0F0F0F0F0F), (16, 0x00FF00FF00FF00FF), (32, 0x0000FFFF0000FFFF)):
        joined = builder.mul(builder.and_(word, _WORD(lanes)), _WORD((10 ** (bits // 8) << bits) + 1))
        word = builder.lshr(joined, _WORD(bits))
    return word


@_compiled_as(_emit_leading_digits)
def leading_digits(word: int, count: int) -> int:
    """The number that a word's first `count` bytes spell, which must be 1 to 8 digits. A zero byte is 0."""
    return int("".join(str(byte & 15) for byte in int(word).to_bytes(8, "little", signed=True)[:count]))
