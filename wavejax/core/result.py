"""What every wave and fit has in common: a status, a batch shape, and a readable summary."""

from collections.abc import Iterator
from dataclasses import fields, replace
from typing import Any, ClassVar, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import DTypeLike
from jaxtyping import Array, Bool, Int

from wavejax.core.status import Status, is_concrete


class Result(eqx.Module):
    """One result or a batch: every array in it starts with the shape of `status`."""

    status: eqx.AbstractVar[Int[Array, "*batch"]]

    _TIMES: ClassVar[tuple[str, ...]] = ()
    """The fields that hold times on a clock. Single precision rounds a Unix time to two minutes."""

    @property
    def ok(self) -> Bool[Array, "*batch"]:
        """Whether the `status` is `Status.OK`."""
        return self.status == Status.OK.value

    def astype(self, dtype: DTypeLike) -> Self:
        """The same result, evaluated in the precision `dtype`. Times on a record's clock keep their own.

        In float32 a wave's fields are within 1e-5 of their scale near the origin, or 1e-4 for a
        stream-function wave of a hundred harmonics or more. The phase is in single precision too, so the
        error grows by about 1e-6 for each wavelength or period from the origin.
        """

        def convert(part: Any) -> Any:
            floating = isinstance(part, Result) or jnp.issubdtype(part.dtype, jnp.floating)
            return part.astype(dtype) if floating else part

        names = [f.name for f in fields(self) if not f.metadata.get("static") and f.name not in self._TIMES]
        parts = {name: getattr(self, name) for name in names}
        return replace(self, **jax.tree.map(convert, parts, is_leaf=lambda part: isinstance(part, Result)))

    def __len__(self) -> int:
        if not self.status.ndim:
            raise TypeError(f"this {type(self).__name__} is a single one, not a batch")
        return len(self.status)

    def __bool__(self) -> bool:
        return True

    def __getitem__(self, index: Any) -> Self:
        """Part of a batch."""
        count = len(self)
        # JAX would clamp an index that is out of bounds.
        if isinstance(index, int):
            index = range(count)[index]
        elif is_concrete(index):
            index = np.arange(self.status.size).reshape(self.status.shape)[index]
            index = np.unravel_index(index, self.status.shape)
        return jax.tree.map(lambda a: a[index], self)

    def __iter__(self) -> Iterator[Self]:
        return (self[i] for i in range(len(self)))

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))


def describe(result: Result, title: str, units: dict[str, str]) -> str:
    """A summary of the attributes that `units` names; a batch shows each one's range."""
    if not is_concrete(result) or not isinstance(result.status, jax.Array | np.ndarray | np.generic):
        return f"{title}, traced"
    status = np.asarray(result.status)
    rows = {}
    for name, unit in units.items():
        values = np.asarray(getattr(result, name))
        kept = values[~np.isnan(values)]
        ends = (kept.min(), kept.max()) if kept.size else (np.nan,)
        texts = dict.fromkeys(str(end) if values.dtype == bool else f"{end:.6g}" for end in ends)
        rows[name] = f"{' to '.join(texts)} {unit}".rstrip()
    counts = zip(*np.unique(status, return_counts=True), strict=True)
    rows["status"] = ", ".join(f"{n} " * bool(status.ndim) + Status(code).label for code, n in counts)
    width = max(map(len, rows))
    heading = f"{title}, batch of shape {status.shape}" if status.ndim else title
    return "\n".join([heading, *(f"  {name:{width}}  {text}" for name, text in rows.items())])
