"""Any function of wave parameters over any number of cases, in chunks, on every device."""

import inspect
import math
from collections.abc import Callable, Hashable, Iterator
from functools import lru_cache, partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec
from jaxtyping import Array, PyTree

from wavejax.core.inputs import as_floats, check_dimensions
from wavejax.core.progress import progress_bar
from wavejax.core.status import WaveError, is_concrete
from wavejax.numerics.lanes import map_in_blocks
from wavejax.surroundings import fingerprint

Cases = dict[str, Any]
Options = tuple[tuple[str, Any], ...]

_CPU_BYTES, _ACCELERATOR_BYTES = 2**24, 2**28
"""What the largest array of a chunk may take."""
_BYTES_A_CASE = 256
"""The least a case is reckoned at, for its many small arrays."""


class _Call:
    """A function with the arguments that are not numbers. JAX keeps its trace for as long as it lives."""

    def __init__(self, function: Callable[..., PyTree], options: Options) -> None:
        self.bound = partial(function, **dict(options))
        self.surroundings: Hashable = None
        """As the last trace left them, so that a function that counts its own calls stays current."""

    def __call__(self, case: Cases) -> PyTree:
        keywords = self.bound.keywords | case
        try:
            # By position where possible, because `jax.grad` differentiates positional arguments.
            bound = inspect.signature(self.bound.func).bind(*self.bound.args, **keywords)
        except (TypeError, ValueError):
            return self.bound(**case)
        return self.bound.func(*bound.args, **bound.kwargs)


def batch(
    function: Callable[..., PyTree],
    /,
    *,
    chunk_size: int | None = None,
    progress: bool | None = None,
    **arrays: Any,
) -> PyTree:
    """`function(**case)` for every case in `arrays`, which broadcast together.

    The result is what `function` returns, with the cases' shape in front of every array. A case that
    fails is NaN and stops nothing; if the result is a wave, its `status` gives each case's cause.
    Text, `None` and `order` are passed on as they are. For gradients, batch `jax.grad` of a function,
    or differentiate through `batch`. As for `jax.jit`, `function` must be pure.

    `chunk_size` cases are in memory at once on each device; by default it follows from the size of
    the function's arrays. `progress=None` shows a bar on a terminal only.

    >>> waves = batch(stokes, height=np.linspace(1, 8, 10**6), depth=30.0, period=9.0)
    """
    if chunk_size is not None and not (isinstance(chunk_size, int | np.integer) and chunk_size > 0):
        raise WaveError(f"chunk_size must be a positive whole number, not {chunk_size!r}")
    options = {
        name: value
        for name, value in arrays.items()
        if name == "order" or value is None or isinstance(value, str | bool) or callable(value)
    }
    call = _current_call(function, tuple(options.items()))
    shape, cases = _flatten({name: value for name, value in arrays.items() if name not in options})
    one_case = {name: jax.ShapeDtypeStruct((), values.dtype) for name, values in cases.items()}
    program, layout = jax.make_jaxpr(call, return_shape=True)(one_case)
    chunk_size = int(chunk_size or _fitting_chunk(program.jaxpr))
    # Inside `jit` even a fresh array is traced; under `grad` the function may close over a traced value.
    if is_concrete(cases, program.consts, jnp.zeros(())):
        results = _run_chunks(call, cases, math.prod(shape), chunk_size, layout, progress)
    else:
        results = map_in_blocks(jax.checkpoint(call), jax.tree.map(jnp.asarray, cases), chunk_size)
    call.surroundings = fingerprint(call.bound)
    return jax.tree.map(lambda leaf: leaf.reshape(shape + leaf.shape[1:]), results)


@lru_cache(maxsize=32)
def _slot(function: Callable[..., PyTree], options: Options) -> list[_Call]:
    return [_Call(function, options)]


def _current_call(function: Callable[..., PyTree], options: Options) -> _Call:
    """The call made last time, unless something that the function reads has changed since."""
    slot = _slot(function, options) if _is_hashable((function, options)) else [_Call(function, options)]
    if slot[0].surroundings != fingerprint(slot[0].bound):
        slot[0] = _Call(function, options)
    return slot[0]


def _is_hashable(thing: Any) -> bool:
    try:
        hash(thing)
    except TypeError:
        return False
    return True


def _flatten(arrays: Cases) -> tuple[tuple[int, ...], Cases]:
    """The cases' shape, and each argument as one value a case. A number that all share is not copied."""
    if not arrays:
        raise WaveError("batch needs at least one array of cases, such as height=…")
    xp = np if is_concrete(arrays) else jnp
    check_dimensions(arrays)
    numbers = {name: as_floats(name, value) for name, value in arrays.items()}
    try:
        shape = np.broadcast_shapes(*(values.shape for values in numbers.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {values.shape}" for name, values in numbers.items() if values.ndim)
        raise WaveError(f"the cases' shapes do not broadcast together: {shapes}") from None
    return shape, {name: xp.broadcast_to(values, shape).reshape(-1) for name, values in numbers.items()}


def _array_sizes(program: Any) -> Iterator[int]:
    """The number of entries of every array that a jaxpr makes, in its loops and calls too."""
    for equation in program.eqns:
        yield from (getattr(variable.aval, "size", 0) for variable in equation.outvars)
        for part in jax.tree.leaves(equation.params):
            if hasattr(part, "eqns"):
                yield from _array_sizes(part)


def _fitting_chunk(program: Any) -> int:
    budget = _CPU_BYTES if jax.default_backend() == "cpu" else _ACCELERATOR_BYTES
    largest = max(_BYTES_A_CASE, 8 * max(_array_sizes(program), default=0))
    return 1 << max(0, (budget // largest).bit_length() - 1)


@lru_cache(maxsize=32)
def _compiled(call: _Call, mesh: Mesh) -> Callable[[Cases], PyTree]:
    """`call` over a chunk: each device takes its share, and every process gets all the results."""
    split = PartitionSpec("cases")
    shared = jax.shard_map(jax.vmap(call), mesh=mesh, in_specs=split, out_specs=split, check_vma=False)
    gathered = NamedSharding(mesh, PartitionSpec() if jax.process_count() > 1 else split)
    return jax.jit(shared, out_shardings=gathered)


def _run_chunks(
    call: _Call, cases: Cases, count: int, chunk_size: int, layout: PyTree, progress: bool | None
) -> PyTree:
    """Gather the results in NumPy arrays, one chunk behind the one being computed."""
    mesh = Mesh(np.array(jax.devices()), ("cases",))
    run, sharding = _compiled(call, mesh), NamedSharding(mesh, PartitionSpec("cases"))
    # Few cases get a smaller chunk, in steps of a factor of 8 so that compilations stay few.
    while chunk_size >= 8 and chunk_size // 8 * mesh.size >= count:
        chunk_size //= 8
    step = chunk_size * mesh.size
    results = jax.tree.map(lambda leaf: np.empty((count, *leaf.shape), leaf.dtype), layout)

    def launch(start: int) -> PyTree:
        def place(values: np.ndarray) -> Array:
            part = values[start : start + step]
            part = np.pad(part, (0, step - len(part)), mode="edge") if len(part) < step else part
            return jax.make_array_from_callback((step,), sharding, part.__getitem__)

        return run({name: place(values) for name, values in cases.items()})

    with progress_bar("Cases", count, progress) as advance:
        pending = launch(0) if count else None
        for start in range(0, count, step):
            ready, pending = pending, launch(start + step) if start + step < count else None
            for whole, part in zip(jax.tree.leaves(results), jax.tree.leaves(ready), strict=True):
                whole[start : start + step] = np.asarray(part)[: count - start]
            advance(min(step, count - start))
    return results
