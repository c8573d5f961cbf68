"""Arrays as bare pointers, inside kernels.

numba passes an array as seven or more words, and tests every index for a negative value. With twenty arrays in
play, that took half of a move's time. `bare` swaps each array of a named tuple for a pointer and two lengths, which
support `a[i]`, `a[i, j]` and `len(a)`, without negative indices. Under NUMBA_BOUNDSCHECK=1 the arrays stay as they are,
so that every index is checked.
"""

import operator
from typing import Any, TypeVar

import numba
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import intrinsic, lower_builtin, models, overload, register_model

T = TypeVar("T")


def bare(arrays: T) -> T:
    """A named tuple with its C-ordered arrays of one or two dimensions made bare. Its caller must keep them alive."""
    return arrays


class Bare(types.Type):  # type: ignore[misc]
    """The numba type of an array that is passed as a bare pointer."""

    def __init__(self, dtype: Any, ndim: int) -> None:
        self.dtype, self.ndim = dtype, ndim
        super().__init__(f"Bare({dtype}, {ndim})")

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        """What stands for it in a symbol. numba would spell out each field of a record, and numbers symbols anyway."""
        return "Bare", ()


def _model(manager: Any, kind: Bare) -> Any:
    members = [("data", types.CPointer(kind.dtype)), ("rows", types.intp), ("columns", types.intp)]
    return models.StructModel(manager, kind, members[: 1 + kind.ndim])


def _strip(_: Any, arrays: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return _bare_value(context, builder, arrays, arguments[0])

    return _bare_type(arrays)(arrays), generate


def _bare_type(kind: Any) -> Any:
    if isinstance(kind, types.Array):
        if kind.layout != "C" or kind.ndim > 2:
            raise TypeError("only C-ordered arrays of one or two dimensions can be made bare")
        return Bare(kind.dtype, kind.ndim)
    if isinstance(kind, types.BaseNamedTuple):
        return types.BaseTuple.from_types([_bare_type(member) for member in kind], kind.instance_class)
    return kind


def _bare_value(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, types.Array):
        array = context.make_array(kind)(context, builder, value)
        return cgutils.make_anonymous_struct(builder, [array.data, *cgutils.unpack_tuple(builder, array.shape)])
    if isinstance(kind, types.BaseNamedTuple):
        members = zip(kind, cgutils.unpack_tuple(builder, value), strict=True)
        return context.make_tuple(builder, _bare_type(kind), [_bare_value(context, builder, *pair) for pair in members])
    return value


def _bare_in_kernels(arrays: Any) -> Any:
    return (lambda arrays: arrays) if numba.config.BOUNDSCHECK else (lambda arrays: _stripped(arrays))


class _Typing(AbstractTemplate):  # type: ignore[misc]
    """Types `len`, reading and writing, which differ in their number of arguments."""

    def generic(self, arguments: Any, _: Any) -> Any:
        array, *rest = arguments
        if not isinstance(array, Bare):
            return None
        if not rest:
            return signature(types.intp, array)
        index = types.UniTuple(types.intp, 2) if isinstance(rest[0], types.BaseTuple) else types.intp
        if len(rest) == 2:
            return signature(types.none, array, index, array.dtype)
        return signature(Bare(array.dtype, 1) if array.ndim == 2 and index == types.intp else array.dtype, array, index)


def _address(builder: Any, kinds: Any, arguments: Any) -> Any:
    data, *shape = cgutils.unpack_tuple(builder, arguments[0], 1 + kinds[0].ndim)
    offset, *column = cgutils.unpack_tuple(builder, arguments[1]) if kinds[1] != types.intp else [arguments[1]]
    if len(shape) == 2:
        offset = builder.mul(offset, shape[1])
    return builder.gep(data, [builder.add(offset, column[0]) if column else offset], inbounds=True)


def _read(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
    address = _address(builder, call.args, arguments)
    if isinstance(call.return_type, Bare):
        return cgutils.make_anonymous_struct(builder, [address, builder.extract_value(arguments[0], 2)])
    return context.unpack_value(builder, call.return_type, address)


def _write(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
    context.pack_value(builder, call.args[2], arguments[2], _address(builder, call.args, arguments))
    return context.get_dummy_value()


def _length(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
    return builder.extract_value(arguments[0], 1)


_stripped = intrinsic(_strip)
register_model(Bare)(_model)
overload(bare, strict=False, jit_options={"_nrt": False, "forceinline": True})(_bare_in_kernels)
for _operation, _lowering, _rest in ((len, _length, 0), (operator.getitem, _read, 1), (operator.setitem, _write, 2)):
    infer_global(_operation)(type("Typing", (_Typing,), {"key": _operation}))
    lower_builtin(_operation, Bare, *[types.Any] * _rest)(_lowering)
