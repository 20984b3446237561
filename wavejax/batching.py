"""Any function of wave parameters over any number of cases, in chunks, on every device."""

import inspect
import math
import re
from collections.abc import Callable, Collection, Hashable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec
from jaxtyping import Array, PyTree

from wavejax.core.inputs import as_floats, check_dimensions
from wavejax.core.jaxprs import Needs, is_key, signature
from wavejax.core.programs import compile_lowered
from wavejax.core.progress import progress_bar
from wavejax.core.status import WaveError, is_concrete, namespace
from wavejax.core.threads import side_by_side, usable_cores
from wavejax.numerics.lanes import by_device, map_in_blocks

Cases = dict[str, Any]

_CPU_BYTES, _ACCELERATOR_BYTES = 2**24, 2**28
"""What the largest array of a chunk may take."""
_BYTES_A_CASE = 256
"""The least a case is reckoned at, for its many small arrays."""
_RUNS_ALONE = re.compile(r"custom_call @(?:\w*callback|lapack.*: \(tensor<(?:\d+x){3})")
"""A callback may not be safe in threads, and two batches of LAPACK calls can deadlock JAX 0.10."""


@dataclass(frozen=True)
class _Traced:
    """A function of one case. Two are equal if they trace to the same program, whatever they read."""

    signature: Hashable
    call: Callable[[Cases], PyTree] = field(compare=False)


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
    For gradients, batch `jax.grad` of a function, or differentiate through `batch`.

    The work is done in chunks, so memory is bounded. The chunks are shared among all of JAX's devices, or
    among up to eight cores of a CPU. The results are NumPy arrays.

    Args:
        function: A pure JAX function of one case. It is traced at every call, and compiled again only
            if that gives a different program.
        chunk_size: How many cases are in memory at once on each device; by default it follows from the
            size of the function's arrays.
        progress: Whether to show a bar; by default on a terminal only.
        **arrays: The cases. Text, `None` and `order` are passed on as they are, and random keys stay keys.
            Whole numbers become floats, unless their name ends in `seed` or `key`, or `function` takes
            no floats.

    >>> batch(stokes, height=np.linspace(1, 8, 1000), depth=30.0, period=9.0).crest.shape
    (1000,)
    """
    if chunk_size is not None and not (isinstance(chunk_size, int | np.integer) and chunk_size > 0):
        raise WaveError(f"chunk_size must be a positive whole number, not {chunk_size!r}")
    options = {
        name: value
        for name, value in arrays.items()
        if name == "order" or value is None or isinstance(value, str | bool) or callable(value)
    }
    given = {name: _as_keys(name, value) for name, value in arrays.items() if name not in options}
    if not given:
        raise WaveError("batch needs at least one array of cases, such as height=…")
    check_dimensions(given)
    generators = {name: jax.random.key_impl(value) for name, value in given.items() if is_key(value)}
    call = partial(_call, partial(function, **options), generators)

    integers = [name for name in given if name not in generators and _is_whole(given[name])]
    seeds = [name for name in integers if name.endswith(("seed", "seeds", "key", "keys"))]
    for whole in (seeds, integers):
        shape, cases = _flatten(given, whole)
        one_case = {name: jax.ShapeDtypeStruct(a.shape[1:], a.dtype) for name, a in cases.items()}
        try:
            program, layout = jax.make_jaxpr(call, return_shape=True)(one_case)
        except (TypeError, WaveError):
            if whole == integers:
                raise
        else:
            if not (needs := Needs.of(program)).whole_seed:
                break
    asked, chunk_size = chunk_size, int(chunk_size or _fitting_chunk(needs.largest_array))
    # Inside `jit` even a fresh array is traced; under `grad` the function may close over a traced value.
    if is_concrete(cases, getattr(program, "consts", ()), jnp.zeros(())):
        threads = by_device(usable_cores(), 1) if jax.device_count() == 1 else 1
        if asked:
            threads = min(threads, chunk_size)
            chunk_size //= threads
        results = _run_chunks(_Traced(signature(program), call), cases, chunk_size, threads, layout, progress)
    else:
        results = map_in_blocks(jax.checkpoint(call), jax.tree.map(jnp.asarray, cases), chunk_size)
    return jax.tree.map(lambda leaf: leaf.reshape(shape + leaf.shape[1:]), results)


def _call(function: partial, generators: dict[str, Any], case: Cases) -> PyTree:
    case = case | {name: jax.random.wrap_key_data(case[name], impl=impl) for name, impl in generators.items()}
    try:
        # By position where possible, because `jax.grad` differentiates positional arguments.
        bound = inspect.signature(function.func).bind(*function.args, **function.keywords | case)
    except (TypeError, ValueError):
        return function(**case)
    return function.func(*bound.args, **bound.kwargs)


def _as_keys(name: str, value: Any) -> Any:
    """The pairs of numbers that `jax.random.PRNGKey` makes, as typed keys; anything else as it is."""
    is_raw = isinstance(value, jax.Array) and value.dtype == np.uint32 and value.shape[-1:] == (2,)
    return jax.random.wrap_key_data(value) if is_raw and "seed" not in name else value


def _is_whole(value: Any) -> bool:
    if np.ma.isMaskedArray(value):
        return False
    try:
        return (value if hasattr(value, "dtype") else np.asarray(value)).dtype.kind in "iu"
    except (TypeError, ValueError):  # `as_floats` names the fault
        return False


def _flatten(arrays: Cases, whole: Collection[str]) -> tuple[tuple[int, ...], Cases]:
    """The cases' shape, and each argument as one row a case. A number that all share is not copied."""
    xp = namespace(arrays)
    numbers = {
        name: value if is_key(value) else xp.asarray(value) if name in whole else as_floats(name, value)
        for name, value in arrays.items()
    }
    try:
        shape = np.broadcast_shapes(*(values.shape for values in numbers.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {values.shape}" for name, values in numbers.items() if values.ndim)
        raise WaveError(f"the cases' shapes do not broadcast together: {shapes}") from None

    def rows(values: Any) -> Any:
        data = jax.random.key_data(values) if is_key(values) else values
        each = data.shape[values.ndim :]
        return xp.broadcast_to(data, shape + each).reshape(math.prod(shape), *each)

    return shape, {name: rows(values) for name, values in numbers.items()}


def _fitting_chunk(largest_array: int) -> int:
    budget = by_device(_CPU_BYTES, _ACCELERATOR_BYTES)
    largest = max(_BYTES_A_CASE, 8 * largest_array)
    return 1 << max(0, (budget // largest).bit_length() - 1)


@lru_cache(maxsize=32)
def _compiled(
    traced: _Traced, mesh: Mesh, chunk: tuple[tuple[str, Any], ...]
) -> tuple[Callable[[Cases], list[Array]], bool]:
    """The program for the leaves of a chunk's results, and whether it must run alone.

    Each device takes its share, and every process gets them all.
    """
    split, lanes = PartitionSpec("cases"), jax.vmap(lambda case: jax.tree.leaves(traced.call(case)))
    shared = jax.shard_map(lanes, mesh=mesh, in_specs=split, out_specs=split, check_vma=False)
    gathered = NamedSharding(mesh, PartitionSpec() if jax.process_count() > 1 else split)
    # Compiled now: traced again later, the function might read other values.
    lowered = jax.jit(shared, out_shardings=gathered).lower(dict(chunk))
    return compile_lowered(lowered), bool(_RUNS_ALONE.search(lowered.as_text()))


def _run_chunks(
    traced: _Traced, cases: Cases, chunk_size: int, threads: int, layout: PyTree, progress: bool | None
) -> PyTree:
    """Gather the results in NumPy arrays: a chunk in each thread, or one behind the one being computed."""
    mesh, count = Mesh(np.array(jax.devices()), ("cases",)), len(next(iter(cases.values())))
    sharding = NamedSharding(mesh, PartitionSpec("cases"))
    # Few cases get a smaller chunk, in steps of a factor of 8 so that compilations stay few.
    while chunk_size >= 8 and chunk_size // 8 * mesh.size >= count:
        chunk_size //= 8
    step = chunk_size * mesh.size
    results = jax.tree.map(lambda leaf: np.empty((count, *leaf.shape), leaf.dtype), layout)

    if not count:
        return results

    def chunk(start: int) -> Cases:
        def place(values: np.ndarray) -> Array:
            part = values[start : start + step]
            part = part[np.minimum(np.arange(step), len(part) - 1)] if len(part) < step else part
            return jax.make_array_from_callback(part.shape, sharding, part.__getitem__)

        return {name: place(values) for name, values in cases.items()}

    def store(start: int, leaves: list[Array]) -> int:
        for whole, part in zip(jax.tree.leaves(results), leaves, strict=True):
            whole[start : start + step] = np.asarray(part)[: count - start]
        return min(step, count - start)

    def one_behind() -> Iterator[int]:
        pending = program(chunk(0))
        for start in starts:
            ready, pending = pending, program(chunk(start + step)) if start + step < count else []
            yield store(start, ready)

    shapes = (
        (name, jax.ShapeDtypeStruct(a.shape, a.dtype, sharding=sharding)) for name, a in chunk(0).items()
    )
    starts = range(0, count, step)
    with progress_bar("Cases", count, progress) as advance:
        program, alone = _compiled(traced, mesh, tuple(shapes))
        in_threads = side_by_side(lambda start: store(start, program(chunk(start))), starts, threads)
        for done in one_behind() if alone or threads == 1 else in_threads:
            advance(done)
    return results
