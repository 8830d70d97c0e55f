"""A disk cache for numba kernels that notices every change to what was compiled into them.

numba looks only at the file that a kernel is in. But the kernels that it calls and the constants
that it reads are compiled in too, and those may be in other files.
"""

import hashlib
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

from numba.core.caching import FunctionCache


class KernelCache(FunctionCache):  # type: ignore[misc]
    """A cache that keys a compiled kernel by a hash of all the code and constants that it uses."""

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        facts = [*_compiled_into(self._py_func, set()), *_field_names(sig)]
        return super()._index_key(sig, codegen), hashlib.sha256(repr(facts).encode()).hexdigest()

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except (AttributeError, ImportError):
            self.flush()  # The index names a class that has since been moved or renamed.
            return None

    def is_empty(self) -> bool:
        """Whether nothing has been compiled from the source file as it is now."""
        try:
            return not self._cache_file._load_index()
        except (AttributeError, ImportError):
            return True


def _compiled_into(function: FunctionType, seen: set[FunctionType]) -> Iterator[object]:
    """Yield the code of a function and of the kernels that it calls, and their constants."""
    if function in seen:
        return
    seen.add(function)
    yield function.__defaults__
    for code in _with_nested(function.__code__):
        yield code.co_code, code.co_names, [c for c in code.co_consts if _is_constant(c)]
        named = [function.__globals__.get(name) for name in code.co_names]
        package = function.__module__.partition(".")[0]
        for module in [each for each in named if isinstance(each, ModuleType)]:
            if module.__name__.partition(".")[0] == package:
                named += [vars(module).get(name) for name in code.co_names]
        for value in named:
            if hasattr(value, "py_func"):
                yield from _compiled_into(value.py_func, seen)  # type: ignore[union-attr]
            elif _is_constant(value):
                yield value
            elif isinstance(value, type) and issubclass(value, tuple):
                yield getattr(value, "_fields", ())
            elif hasattr(value, "__array__") and not isinstance(value, type):
                yield value.tobytes()  # type: ignore[union-attr]


def _with_nested(code: CodeType) -> Iterator[CodeType]:
    """A function's code, and that of the comprehensions and functions inside it."""
    yield code
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _with_nested(inner)


def _is_constant(value: object) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_constant, value))
    return isinstance(value, int | float | str)


def _field_names(types: Any) -> Iterator[object]:
    """The fields of the named tuples among some numba types. A kernel reads them by position."""
    for each in types:
        if hasattr(each, "fields") and hasattr(each, "types"):
            yield tuple(each.fields)
            yield from _field_names(each.types)
