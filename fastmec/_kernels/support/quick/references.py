"""Named tuples that kernels pass each other as one pointer.

Numba passes a tuple word by word, and an array is seven words. For a game that is some 200 at
every call, which takes long both to compile and to run.
"""

from typing import Any, TypeVar

from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.core.registry import cpu_target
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

Class = TypeVar("Class", bound=type)


def by_reference(named_tuple: Class) -> Class:
    """Kernels can read its fields and pass it on, but not unpack, make or return it."""
    type_as_tuple = typeof_impl.dispatch(tuple)

    def type_of(value: Any, context: Any) -> Any:
        contents = type_as_tuple(value, context)
        return None if contents is None else Reference(contents)

    typeof_impl.register(named_tuple, type_of)
    return named_tuple


class Reference(types.Type):
    def __init__(self, contents: Any) -> None:
        self.contents = contents
        super().__init__(f"&{contents}")

    @property
    def key(self) -> Any:
        return self.contents


@register_model(Reference)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: Reference) -> None:
        contents = manager.lookup(reference.contents).get_value_type()
        super().__init__(manager, reference, contents.as_pointer())
        self._bytes = cpu_target.target_context.get_abi_sizeof(contents)

    def from_argument(self, builder: Any, pointer: Any) -> Any:
        """Nothing writes to the tuple. Told so, LLVM reads its fields outside loops."""
        is_inlined = "alwaysinline" in builder.function.attributes  # its caller has said so
        if isinstance(pointer, cgutils.ir.Argument) and not is_inlined:
            pointer.add_attribute("noalias")
            pointer.attributes.dereferenceable, pointer.attributes.align = self._bytes, 8
        return pointer


@infer_getattr
class _Fields(AttributeTemplate):
    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> Any:
        contents = reference.contents
        return contents[contents.fields.index(name)] if name in contents.fields else None


@lower_getattr_generic(Reference)
def _read_field(context: Any, builder: Any, reference: Reference, pointer: Any, name: str) -> Any:
    position = reference.contents.fields.index(name)
    value = builder.load(cgutils.gep_inbounds(builder, pointer, 0, position))
    return impl_ret_borrowed(context, builder, reference.contents[position], value)


@unbox(Reference)
def _from_python(reference: Reference, given: Any, call: Any) -> Any:
    """The tuple lies on the stack, and holds its arrays, until the kernel returns to Python."""
    native = call.unbox(reference.contents, given)
    pointer = cgutils.alloca_once_value(call.builder, native.value)

    def release() -> None:
        if call.context.enable_nrt:
            call.context.nrt.decref(call.builder, reference.contents, native.value)
        if native.cleanup:
            native.cleanup()

    return NativeValue(pointer, is_error=native.is_error, cleanup=release)
