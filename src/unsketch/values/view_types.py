"""Arrow's view types, which Polars uses for text, as the plain types that its kernels all take."""

from collections.abc import Callable

import pyarrow as pa

_PLAIN = {pa.string_view().id: pa.large_string(), pa.binary_view().id: pa.large_binary()}


def without_views(kind: pa.DataType) -> pa.DataType:
    """Return the type that holds the same values with no view in it, to any depth."""
    return with_leaves(kind, lambda leaf: _PLAIN.get(leaf.id, leaf))


def with_leaves(kind: pa.DataType, change: Callable[[pa.DataType], pa.DataType]) -> pa.DataType:
    """Return a type of the same shape, with ``change`` applied to the types of its values."""

    def changed(field: pa.Field) -> pa.Field:
        return field.with_type(with_leaves(field.type, change))

    if pa.types.is_dictionary(kind):
        return pa.dictionary(kind.index_type, with_leaves(kind.value_type, change), kind.ordered)
    if isinstance(kind, pa.BaseExtensionType):
        return pa.json_(change(kind.storage_type)) if kind.extension_name == "arrow.json" else kind
    if pa.types.is_map(kind):
        return pa.map_(changed(kind.key_field), changed(kind.item_field), kind.keys_sorted)
    if pa.types.is_struct(kind):
        return pa.struct(map(changed, kind))
    if pa.types.is_fixed_size_list(kind):
        return pa.list_(changed(kind.value_field), kind.list_size)
    if pa.types.is_list(kind):
        return pa.list_(changed(kind.value_field))
    if pa.types.is_large_list(kind):
        return pa.large_list(changed(kind.value_field))
    return change(kind)


def cast_without_views(cells: pa.Array) -> pa.Array:
    """Return ``cells`` in the type that `without_views` gives, or themselves if they have it."""
    kind = without_views(cells.type)
    if kind == cells.type:
        return cells
    if isinstance(kind, pa.BaseExtensionType):
        return pa.ExtensionArray.from_storage(kind, cells.storage.cast(kind.storage_type))
    return cells.cast(kind)
