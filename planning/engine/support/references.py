"""Lets kernels pass a named tuple of arrays as one pointer.

Numba would copy seven numbers or more for each array, at every call and assignment, and LLVM would
spend most of its time on removing those copies. Numba's own `structref` needs reference counting.
"""

from typing import Any, TypeVar

from numba import typeof, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)

Kind = TypeVar("Kind", bound=type)


class Reference(types.Type):
    def __init__(self, target: types.NamedTuple) -> None:
        self.target = target
        super().__init__(f"&{target}")


def by_reference(kind: Kind) -> Kind:
    """Mark a named tuple that kernels only read by field name, and never make, unpack or return."""

    @typeof_impl.register(kind)
    def _(value: tuple[Any, ...], context: Any) -> Reference:
        return Reference(types.BaseTuple.from_types(list(map(typeof, value)), kind))

    return kind


@register_model(Reference)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Reference) -> None:
        super().__init__(manager, kind, manager[kind.target].get_value_type().as_pointer())


@unbox(Reference)
def _copy_to_stack(kind: Reference, value: Any, call: Any) -> NativeValue:
    fields = call.unbox(kind.target, value)
    pointer = cgutils.alloca_once_value(call.builder, fields.value)
    return NativeValue(pointer, fields.is_error, fields.cleanup)


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = Reference

    def generic_resolve(self, kind: Reference, name: str) -> Any:  # type: ignore[override]
        return kind.target[kind.target.fields.index(name)]


@lower_getattr_generic(Reference)
def _read_field(context: Any, builder: Any, kind: Reference, pointer: Any, name: str) -> Any:
    field = builder.load(cgutils.gep_inbounds(builder, pointer, 0, kind.target.fields.index(name)))
    # Or a loop would read an array's address again after each write to any array.
    field.set_metadata("invariant.load", builder.module.add_metadata([]))
    return field
