"""Memory and control flow for kernels.

A kernel is a Python function that runs once, at compile time. Python's own `if` and `for` choose and unroll code;
`Program.when` and `Program.range` emit branches and loops.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba.core import cgutils

from neuralldpc.kernels.language.values import INT32, Operand, Value, call, llvm_type, type_suffix

Index = Value | int
T = TypeVar("T")


class Variable:
    """A value that changes within a loop or a branch."""

    def __init__(self, first: Value) -> None:
        self.first = first
        self.slot = cgutils.alloca_once(first.builder, first.ir.type)
        self.value = first

    @property
    def value(self) -> Value:
        return self.first.new(self.first.builder.load(self.slot))

    @value.setter
    def value(self, new: Operand) -> None:
        self.first.builder.store(self.first.like(new).ir, self.slot)


class Array:
    """Flat memory. An item is one element or, if `lanes` is set, a vector of that many."""

    def __init__(
        self, program: "Program", pointer: ir.Value, dtype: Any, shape: tuple[Value, ...] = (), lanes: int | None = None
    ) -> None:
        self.program, self.builder, self.dtype, self.shape, self.lanes = (
            program,
            program.builder,
            np.dtype(dtype),
            shape,
            lanes,
        )
        self.pointer = self.builder.bitcast(pointer, llvm_type(dtype).as_pointer())

    def __getitem__(self, index: Index) -> Value:
        return Value(self.builder, self.builder.load(self._item(index), align=self.dtype.itemsize))

    def __setitem__(self, index: Index, value: Operand) -> None:
        value = value if isinstance(value, Value) else self.program.constant(value, self.dtype)
        self.builder.store(value.spread(self.lanes).ir, self._item(index), align=self.dtype.itemsize)

    def __add__(self, index: Index) -> "Array":
        """The array from that item on."""
        return Array(self.program, self._item(index), self.dtype, lanes=self.lanes)

    def vectors(self, lanes: int | None, dtype: Any = None) -> "Array":
        return Array(self.program, self.pointer, dtype or self.dtype, self.shape, lanes)

    def index(self, index: Index) -> Value:
        """An unsigned element as an int64, fit to index with."""
        return self[index].to(np.uint64)

    def either(self, condition: Value, other: "Array") -> "Array":
        pointer = self.builder.select(condition.ir, self.pointer, other.pointer)
        return Array(self.program, pointer, self.dtype, lanes=self.lanes)

    def load_where(self, index: Index, mask: Value) -> Value:
        """Lanes outside the mask are 0, and their memory is not touched."""
        kind = llvm_type(self.dtype, self.lanes)
        name = f"llvm.masked.load.{type_suffix(kind)}.p0"
        return Value(self.builder, call(self.builder, name, kind, self._item(index), INT32(1), mask.ir, kind(None)))

    def store_where(self, index: Index, mask: Value, value: Value) -> None:
        name = f"llvm.masked.store.{type_suffix(value.ir.type)}.p0"
        call(self.builder, name, ir.VoidType(), value.ir, self._item(index), INT32(1), mask.ir)

    def gather(self, indices: Value) -> Value:
        assert indices.lanes
        gathered = llvm_type(self.dtype, indices.lanes)(ir.Undefined)
        for lane in range(indices.lanes):
            gathered = self.builder.insert_element(gathered, self[indices[lane].to(np.uint64)].ir, INT32(lane))
        return Value(self.builder, gathered)

    def add_atomically(self, index: Index, term: Value) -> Value:
        """Returns the element as it was before."""
        return term.new(self.builder.atomic_rmw("add", self._item(index), term.ir, "monotonic"))

    def prefetch(self, index: Index) -> None:
        """Into the second-level cache, which can await more lines at once than the first."""
        address = self.builder.bitcast(self._item(index), ir.IntType(8).as_pointer())
        call(self.builder, "llvm.prefetch.p0", ir.VoidType(), address, INT32(0), INT32(2), INT32(1))

    def _item(self, index: Index) -> ir.Value:
        address = self.builder.gep(self.pointer, [(self.program.integer(index) * (self.lanes or 1)).ir])
        return self.builder.bitcast(address, llvm_type(self.dtype, self.lanes).as_pointer())


class Program:
    def __init__(self, builder: ir.IRBuilder) -> None:
        self.builder = builder

    def constant(self, number: float, dtype: Any, lanes: int | None = None) -> Value:
        return Value(self.builder, llvm_type(dtype, lanes)(None)).like(number)

    def integer(self, number: Index) -> Value:
        return number if isinstance(number, Value) else self.constant(number, np.int64)

    def lane_numbers(self, lanes: int) -> Value:
        return Value(self.builder, llvm_type(np.int32, lanes)(list(range(lanes))))

    def counter(self, first: Index = 0) -> Variable:
        return Variable(self.integer(first))

    def local(self, dtype: Any, length: int) -> Array:
        """Zeros on the stack."""
        zeros = self.constant(0, dtype, length)
        return Array(self, Variable(zeros).slot, dtype)

    def room(self, dtype: Any, length: int) -> Array:
        """Memory on the stack, as it was left."""
        slot = cgutils.alloca_once(self.builder, llvm_type(dtype), length)
        slot.align = 64
        return Array(self, slot, dtype)

    def when(self, condition: Value, rarely: bool = False) -> AbstractContextManager[Any]:
        """Without `rarely`, LLVM may run a short body every time, to spare the branch."""
        return self.builder.if_then(condition.ir, likely=False if rarely else None)

    def repeat_while(self, condition: Callable[[], Value]) -> Iterator[None]:
        """Use as `for _ in program.repeat_while(...)`: the body is emitted once."""
        test, body, end = (self.builder.append_basic_block(name) for name in ("test", "body", "end"))
        self.builder.branch(test)
        self.builder.position_at_end(test)
        self.builder.cbranch(condition().ir, body, end)
        self.builder.position_at_end(body)
        yield
        # Kernels unroll what should be unrolled; more only costs compile time and instruction cache.
        self.builder.branch(test).set_metadata("llvm.loop", self._no_unrolling())
        self.builder.position_at_end(end)

    def range(self, start: Index, stop: Index | None = None, step: int = 1) -> Iterator[Value]:
        position, end = self.counter(0 if stop is None else start), start if stop is None else stop
        for _ in self.repeat_while(lambda: position.value < end if step > 0 else position.value > end):
            current = position.value
            yield current
            position.value = current + step

    def set_bits(self, mask: Value) -> Iterator[Value]:
        """A loop over the places of the ones, lowest first."""
        left = Variable(mask)
        for _ in self.repeat_while(lambda: left.value.differs(0)):
            yield left.value.lowest_one()
            left.value &= left.value - 1

    def interleave(self, jobs: Sequence[Callable[[], T]]) -> list[T]:
        """Emits independent straight-line jobs with their instructions taking turns.

        A processor looks only so far ahead, and stands idle in a long chain of dependent instructions. Each job
        starts a little after the last, so that they want different units at any one time.
        """
        block, results = self.builder.block, []
        pieces: list[list[ir.Instruction | None]] = []
        start = len(block.instructions)
        for job in jobs:
            results.append(job())
            own = block.instructions[start:]
            pieces.append([None] * (len(pieces) * len(own) // 6) + own)
            del block.instructions[start:]
            self.builder.position_at_end(block)
        block.instructions += [step for turn in itertools.zip_longest(*pieces) for step in turn if step is not None]
        self.builder.position_at_end(block)
        return results

    def _no_unrolling(self) -> ir.MDValue:
        module = self.builder.module
        option = module.add_metadata([ir.MetaDataString(module, "llvm.loop.unroll.disable")])
        loop = ir.MDValue(module, [], str(len(module.metadata)))
        loop.operands = (loop, option)
        return loop
