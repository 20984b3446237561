"""`jit` for this package: `jax.jit`, except that a command can keep the programs between runs.

JAX's own cache is keyed by the lowered program, so a new process must still trace and lower everything.
A `Keeper` is keyed by the function and the types of its arguments, and needs neither.
"""

import inspect
import io
import pickle
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache, wraps
from typing import Any, TypeVar

import jax

from wavejax.core.status import is_concrete
from wavejax.core.threads import side_by_side

Returned = TypeVar("Returned")
Keeper = Callable[[bytes, Callable[[], jax.stages.Lowered]], jax.stages.Compiled]
"""`keeper(description, lower)`: the program so described, which is `lower().compile()` if it is new."""

_IN_USE: ContextVar[tuple[Keeper | None, dict] | None] = ContextVar("programs", default=None)


@contextmanager
def kept_programs(keeper: Keeper | None) -> Iterator[None]:
    """In this block, programs come from `keeper`, if there is one, and return NumPy arrays.

    Every operation on a JAX array outside `jit` is compiled too, and would be again in each run.
    """
    token = _IN_USE.set((keeper, {}))
    try:
        yield
    finally:
        _IN_USE.reset(token)


def compile_lowered(lowered: jax.stages.Lowered) -> jax.stages.Compiled:
    """`lowered.compile()`, by way of the keeper, for a program that only its own text describes."""
    keeper, _ = _IN_USE.get() or (None, None)
    if keeper is None:
        return lowered.compile()
    return keeper(f"{lowered.in_tree}{lowered.out_tree}{lowered.as_text()}".encode(), lambda: lowered)


def _described(key: Any) -> bytes:
    """A pickle that depends on the values alone, and not on which of them happen to be one object."""
    pickler = pickle.Pickler(buffer := io.BytesIO())
    pickler.fast = True
    pickler.dump(key)
    return buffer.getvalue()


@cache
def _options_for_many_kernels() -> dict[str, Any]:
    """XLA's older code generator for a CPU, if this version has it. It compiles small kernels faster."""
    options: dict[str, Any] = {"xla_cpu_use_fusion_emitters": False}
    try:
        jax.jit(lambda: 0).lower().compile(options)
    except Exception:
        return {}
    return options


def jit(
    function: Callable[..., Returned],
    static_argnums: Any = (),
    static_argnames: Any = (),
    many_kernels: bool = False,
) -> Callable[..., Returned]:
    """`jax.jit` of a function that reads nothing but its arguments and this package's constants.

    A program of `many_kernels`, each of them small, takes longer to compile than to run.
    """
    names = list(inspect.signature(function).parameters)
    static = {names[i] for i in jax.tree.leaves(static_argnums)} | set(jax.tree.leaves(static_argnames))
    nested = jax.jit(function, static_argnames=tuple(static))

    @cache
    def alone() -> Any:
        """Only a program that is part of no other may have options."""
        options = many_kernels and _options_for_many_kernels()
        return (
            jax.jit(function, static_argnames=tuple(static), compiler_options=options) if options else nested
        )

    # Pickling fails for a lambda or a closure, whose name does not say what it computes.
    identity = function if "<" in function.__qualname__ else f"{function.__module__}.{function.__qualname__}"

    @wraps(function)
    def call(*args: Any, **kwargs: Any) -> Any:
        jitted = alone() if many_kernels and is_concrete(args, kwargs, jax.device_put(0)) else nested
        if (in_use := _IN_USE.get()) is None or not is_concrete(args, kwargs):
            return jitted(*args, **kwargs)
        keeper, loaded = in_use

        def untouched(method: Callable[..., Any]) -> Any:
            """Whatever is called while this function is traced belongs in its program."""
            token = _IN_USE.set(None)
            try:
                return method(*args, **kwargs)
            finally:
                _IN_USE.reset(token)

        if keeper is not None:
            # The keeper rests on parts of JAX that may change. Plain `jit` then serves, or names the fault.
            with suppress(Exception):
                return jax.device_get(run_kept(keeper, loaded, lambda: untouched(jitted.lower), args, kwargs))
        return jax.device_get(untouched(jitted))

    def run_kept(keeper: Keeper, loaded: dict, lower: Callable[[], Any], args: tuple, kwargs: dict) -> Any:
        fixed = {name: a for name, a in [*zip(names, args, strict=False), *kwargs.items()] if name in static}
        by_position = [a for i, a in enumerate(args) if not static.intersection(names[i : i + 1])]
        by_name = {name: a for name, a in kwargs.items() if name not in static}
        leaves, layout = jax.tree.flatten((by_position, by_name))
        types = tuple((a.shape, a.dtype.name, a.weak_type) for a in map(jax.typeof, leaves))
        if (key := (identity, tuple(fixed.items()), layout, types)) not in loaded:
            try:
                description = _described(key)
            except (pickle.PicklingError, AttributeError, TypeError, ValueError):
                loaded[key] = compile_lowered(lower())
            else:
                loaded[key] = keeper(description, lower)
        return loaded[key](*by_position, **by_name)

    return call


def run_each(call: Callable[[Any], Any], parts: Sequence[Any]) -> Iterator[Any]:
    """`map(call, parts)`, where each call runs a compiled program; under a command, on all of a CPU's cores.

    The library keeps to its caller's thread, and leaves the other cores to the caller's program.
    """
    yield from map(call, parts[:1])  # alone, so that the program is compiled once
    is_shared = _IN_USE.get() is not None and jax.default_backend() == "cpu"
    yield from side_by_side(call, parts[1:], None if is_shared else 1)
