"""A named tuple of arrays as one pointer, from Python into a kernel and on to its helpers.

The engine has over a hundred arrays. Passed one by one, they take as long as a short kernel on each call, and the code
that unpacks them takes a fifth of the compiling. Here Python lays them out once, as words: a pointer and the lengths
for each array, and one word for each number. Inside, the arrays are `bare`.
"""

import struct
from functools import cache
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, lower_getattr_generic, models, register_model, unbox

from changeover.kernels.bare_pointers import Bare

T = TypeVar("T")
_WORD = ir.IntType(64)
_NUMBERS = {"b": (types.boolean, "q"), "i": (types.int64, "q"), "f": (types.float64, "d")}


def by_reference(arrays: T) -> T:
    """A named tuple for a kernel's argument; Python cannot read its fields. Those may be such references already.

    Under NUMBA_BOUNDSCHECK=1 it stays as it is, so that every index is checked.
    """
    return arrays if numba.config.BOUNDSCHECK or isinstance(arrays, _LaidOut) else cast(T, _LaidOut(arrays))


class _Reference(types.Type):  # type: ignore[misc]
    def __init__(self, name: str, fields: tuple[str, ...], members: tuple[Any, ...]) -> None:
        self.fields, self.words = dict[str, tuple[Any, int]](), 0
        for field, member in zip(fields, members, strict=True):
            self.fields[field] = member, self.words
            self.words += member.words if isinstance(member, _Reference) else 1 + getattr(member, "ndim", 0)
        super().__init__(f"{name}({', '.join(map(str, members))})")

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return self.name.partition("(")[0], ()


_reference = cache(_Reference)


@cache
def _bare(dtype: np.dtype[Any], ndim: int) -> Bare:
    return Bare(numba.from_dtype(dtype), ndim)


class _LaidOut:
    """A named tuple of arrays, laid out as the words that a kernel reads. It keeps the arrays alive."""

    def __init__(self, arrays: Any) -> None:
        self._arrays = arrays
        members, words = zip(*map(_laid_out, arrays), strict=True)
        self._numba_type_ = _reference(type(arrays).__name__, arrays._fields, members)
        self.words = b"".join(words)


def _laid_out(field: Any) -> tuple[Any, bytes]:
    if isinstance(field, np.ndarray):
        if not field.flags.c_contiguous or field.ndim > 2:
            raise TypeError("only C-ordered arrays of one or two dimensions can be made bare")
        return _bare(field.dtype, field.ndim), struct.pack(f"Q{field.ndim}q", field.ctypes.data, *field.shape)
    if isinstance(field, tuple | _LaidOut):
        inner = cast(_LaidOut, by_reference(field))
        return inner._numba_type_, inner.words
    kind, code = _NUMBERS[np.asarray(field).dtype.kind]
    return kind, struct.pack(code, field if code == "d" else int(field))


def _unbox(kind: _Reference, laid_out: Any, call: Any) -> Any:
    words = call.pyapi.object_getattr_string(laid_out, "words")
    address = call.builder.bitcast(call.pyapi.bytes_as_string(words), _WORD.as_pointer())
    call.pyapi.decref(words)
    return NativeValue(address)


class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:
        return reference.fields[name][0] if name in reference.fields else None


def _field(context: Any, builder: Any, reference: _Reference, address: Any, name: str) -> Any:
    kind, offset = reference.fields[name]

    def word(number: int, stored: Any) -> Any:
        load = builder.load(builder.bitcast(cgutils.gep_inbounds(builder, address, number), stored.as_pointer()))
        load.set_metadata("invariant.load", builder.module.add_metadata([]))
        return load

    if isinstance(kind, _Reference):
        return cgutils.gep_inbounds(builder, address, offset)
    if kind == types.boolean:
        return builder.icmp_unsigned("!=", word(offset, _WORD), _WORD(0))
    stored = context.get_value_type(kind)
    if isinstance(kind, Bare):
        return cgutils.make_anonymous_struct(builder, [word(*part) for part in enumerate(stored.elements, offset)])
    return word(offset, stored)


register_model(_Reference)(lambda manager, kind: models.PrimitiveModel(manager, kind, _WORD.as_pointer()))
unbox(_Reference)(_unbox)
infer_getattr(_Fields)
lower_getattr_generic(_Reference)(_field)
