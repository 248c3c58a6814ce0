"""Scalars and vectors whose operators emit LLVM instructions, which LLVM maps to AVX-512, AVX2 or NEON.

Nothing here permits reassociation or approximate instructions, so every processor computes the same numbers.
"""

from collections.abc import Callable, Sequence
from typing import Any, Union

import numpy as np
from llvmlite import ir
from numba.core import cgutils

Operand = Union["Value", int, float]
INT32 = ir.IntType(32)


def llvm_type(dtype: Any, lanes: int | None = None) -> ir.Type:
    dtype = np.dtype(dtype)
    if dtype.kind == "f":
        element = ir.FloatType() if dtype.itemsize == 4 else ir.DoubleType()
    else:
        element = ir.IntType(1 if dtype.kind == "b" else 8 * dtype.itemsize)
    return element if lanes is None else ir.VectorType(element, lanes)


def type_suffix(kind: ir.Type) -> str:
    return f"v{kind.count}{kind.element.intrinsic_name}" if isinstance(kind, ir.VectorType) else kind.intrinsic_name


def call(builder: ir.IRBuilder, name: str, result: ir.Type, *arguments: ir.Value) -> ir.Value:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def _arithmetic(whole: str, real: str = "") -> Callable[["Value", Operand], "Value"]:
    def operator(self: "Value", other: Operand) -> "Value":
        left, right = self.matched(other)
        return left.new(getattr(self.builder, real if left.is_real else whole)(left.ir, right.ir))

    return operator


def _comparison(symbol: str) -> Callable[["Value", Operand], "Value"]:
    def operator(self: "Value", other: Operand) -> "Value":
        left, right = self.matched(other)
        compare = self.builder.fcmp_ordered if left.is_real else self.builder.icmp_signed
        return left.new(compare(symbol, left.ir, right.ir))

    return operator


class Value:
    """Integers are signed unless a method says otherwise. A number or a scalar spreads over the lanes it meets."""

    def __init__(self, builder: ir.IRBuilder, value: ir.Value) -> None:
        self.builder, self.ir = builder, value
        self.lanes: int | None = value.type.count if isinstance(value.type, ir.VectorType) else None
        self.element = value.type.element if self.lanes else value.type
        self.is_real = not isinstance(self.element, ir.IntType)
        self.width: int = int(self.element.intrinsic_name[1:])

    __add__ = __radd__ = _arithmetic("add", "fadd")
    __mul__ = __rmul__ = _arithmetic("mul", "fmul")
    __sub__ = _arithmetic("sub", "fsub")
    __truediv__ = _arithmetic("", "fdiv")
    __floordiv__ = _arithmetic("udiv")
    __mod__ = _arithmetic("urem")
    __and__ = _arithmetic("and_")
    __or__ = _arithmetic("or_")
    __xor__ = _arithmetic("xor")
    __lshift__ = _arithmetic("shl")
    __rshift__ = _arithmetic("ashr")
    unsigned_shift = _arithmetic("lshr")
    __lt__ = _comparison("<")
    __le__ = _comparison("<=")
    __gt__ = _comparison(">")
    __ge__ = _comparison(">=")
    equals = _comparison("==")
    differs = _comparison("!=")

    def __bool__(self) -> bool:
        raise TypeError("A Value is only known when the kernel runs. Use Program.when or Value.select.")

    def __rsub__(self, other: Operand) -> "Value":
        return self.like(other) - self

    def __neg__(self) -> "Value":
        return self.new(self.builder.fneg(self.ir)) if self.is_real else 0 - self

    def __invert__(self) -> "Value":
        return self ^ -1

    def __abs__(self) -> "Value":
        if self.is_real:
            return self.intrinsic("fabs")
        name = f"llvm.abs.{type_suffix(self.ir.type)}"
        return self.new(call(self.builder, name, self.ir.type, self.ir, ir.IntType(1)(0)))

    def __getitem__(self, lane: int) -> "Value":
        return self.new(self.builder.extract_element(self.ir, INT32(lane)))

    @property
    def dtype(self) -> str:
        return f"{'f' if self.is_real else 'i'}{self.width // 8}"

    def new(self, value: ir.Value) -> "Value":
        return Value(self.builder, value)

    def like(self, other: Operand) -> "Value":
        """`other` with this value's type and lanes."""
        if not isinstance(other, Value):
            other = self.new(self.element(float(other) if self.is_real else int(other)))
        return other.spread(self.lanes)

    def matched(self, other: Operand) -> tuple["Value", "Value"]:
        right = self.like(other)
        return self.spread(right.lanes), right

    def spread(self, lanes: int | None) -> "Value":
        if lanes is None or self.lanes:
            return self
        one = self.builder.insert_element(ir.VectorType(self.element, 1)(ir.Undefined), self.ir, INT32(0))
        return self.new(one).shuffle([0] * lanes)

    def shuffle(self, order: Sequence[int], other: "Value | None" = None) -> "Value":
        """The lanes that `order` names, where those of `other` count on from this vector's."""
        indices = ir.VectorType(INT32, len(order))([int(lane) for lane in order])
        return self.new(self.builder.shuffle_vector(self.ir, (self if other is None else other).ir, indices))

    def split(self, count: int) -> list["Value"]:
        """Into so many shorter vectors."""
        assert self.lanes
        return [self.shuffle(range(at, at + self.lanes // count)) for at in range(0, self.lanes, self.lanes // count)]

    def intrinsic(self, name: str, *others: Operand) -> "Value":
        arguments = [self.ir, *(self.like(other).ir for other in others)]
        return self.new(call(self.builder, f"llvm.{name}.{type_suffix(self.ir.type)}", self.ir.type, *arguments))

    def select(self, yes: Operand, no: Operand) -> "Value":
        """Of a truth value: `yes` where it holds, and `no` elsewhere."""
        model = yes if isinstance(yes, Value) else no
        assert isinstance(model, Value)
        model = model.spread(self.lanes)
        return self.new(self.builder.select(self.ir, model.like(yes).ir, model.like(no).ir))

    def min(self, other: Operand) -> "Value":
        return (self < other).select(self, other) if self.is_real else self.intrinsic("smin", other)

    def max(self, other: Operand) -> "Value":
        return (self > other).select(self, other) if self.is_real else self.intrinsic("smax", other)

    def clip(self, limit: float) -> "Value":
        return self.max(-limit).min(limit)

    def fma(self, factor: Operand, term: Operand) -> "Value":
        return self.intrinsic("fma", factor, term)

    def negated_where(self, condition: "Value") -> "Value":
        return condition.select(-self, self)

    def flipped_by(self, sign: "Value") -> "Value":
        """Of a real number: negated where the highest bit of `sign` is set."""
        return (self.bits() ^ (sign.bits() & -(1 << (self.width - 1)))).view(self.dtype)

    def to(self, dtype: Any) -> "Value":
        """The same number in another type. Truth values and unsigned targets extend with zeros."""
        builder, target, wanted = self.builder, llvm_type(dtype, self.lanes), np.dtype(dtype)
        if target == self.ir.type:
            return self
        wider = 8 * wanted.itemsize > self.width
        if wanted.kind == "f":
            convert = (builder.fpext if wider else builder.fptrunc) if self.is_real else builder.sitofp
        elif self.is_real:
            convert = builder.fptosi
        else:
            convert = (
                (builder.zext if wanted.kind == "u" or self.width == 1 else builder.sext) if wider else builder.trunc
            )
        return self.new(convert(self.ir, target))

    def view(self, dtype: Any) -> "Value":
        """The same bits as another type, in as many lanes as they fill."""
        lanes = self.lanes and self.lanes * self.width // (8 * np.dtype(dtype).itemsize)
        return self.new(self.builder.bitcast(self.ir, llvm_type(dtype, lanes)))

    def bits(self) -> "Value":
        return self.view(f"i{self.width // 8}")

    def packed(self) -> "Value":
        """A vector of truth values as the low bits of an int64."""
        return self.new(self.builder.bitcast(self.ir, ir.IntType(self.lanes))).to(np.uint64)

    def unpacked(self, lanes: int) -> "Value":
        """The low bits of an integer as a vector of truth values."""
        low = self.ir if lanes == self.width else self.builder.trunc(self.ir, ir.IntType(lanes))
        return self.new(self.builder.bitcast(low, llvm_type(bool, lanes)))

    def lowest_one(self) -> "Value":
        """Its place, in an integer that is not 0."""
        name = f"llvm.cttz.{type_suffix(self.ir.type)}"
        return self.new(call(self.builder, name, self.ir.type, self.ir, ir.IntType(1)(1)))

    def total(self) -> "Value":
        """The sum over the lanes, as a tree."""
        assert self.lanes
        half = self.lanes // 2
        return (self.shuffle(range(half)) + self.shuffle(range(half, 2 * half))).total() if half else self[0]


def joined(parts: Sequence[Value]) -> Value:
    """One vector out of a power of 2 of equal ones."""
    if len(parts) == 1:
        return parts[0]
    low, high = joined(parts[: len(parts) // 2]), joined(parts[len(parts) // 2 :])
    assert low.lanes
    return low.shuffle(range(2 * low.lanes), high)
