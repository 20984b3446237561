"""Standard errors of any function of a fitted sea, from draws of the error of its arrays.

A draw of the error of a fit to a record has three parts.

- Noise, gaps and unseen waves. At orders 1 and 2, a random sea with the record's spectrum and an `f⁻⁵` tail
  is read at the record's own samples, with noise, and fitted. At full order, draws from the Gaussian
  posterior of each window's unknowns are run through the linearised model.
- The model's own error. At orders 1 and 2, this is the first order that is left out, in proportion to each
  group's bound waves; it changes the waves' sizes, phases and lengths. At full order, it is twice the misfit
  that the noise does not explain, and at least 0.4% of the rms (2% in shallow water), together with the
  stepper's truncation, which is about 0.5% on a steep crest.
- The mean flow, unless a meter reads it: 0.3 of the current that would return the waves' mass flux.
"""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, Self

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, PyTree

from wavejax.core.programs import jit
from wavejax.core.status import WaveError, is_concrete
from wavejax.seas.sea import Sea

DRAWS, BATCH = 32, 8
"""The draws from the posterior, which give a standard error to about an eighth, and how many go at once."""


def on_host(tree: Any) -> Any:
    """In NumPy if it is concrete, since every operation on a JAX array outside `jit` is compiled."""
    return jax.device_get(tree) if is_concrete(tree) else tree


class UncertainSea(Sea):
    """A sea that was fitted to measurements, and knows how well they fix it."""

    _posterior: Any
    """What `_errors` draws from."""

    def standard_error(self, function: Callable[[Self], PyTree]) -> PyTree:
        """The standard error of `function(sea)`, in its shape and units; NaN where the value is NaN.

        It covers the sensors' noise, the model's own error, and the waves that the sensors cannot see. It
        takes the depth, the current, the sensors' places and the long crests as known. The function is
        linearised about the fit and applied to 32 seeded draws from the posterior, so it costs about 50
        calls, and the error is itself uncertain by an eighth. The first call for a full fit takes about as
        long as the fit did. Several quantities can be asked for at once, in a tuple or a dict.

        Args:
            function: Any JAX function of this sea, such as `lambda sea: sea.velocity(0.0, -5.0, time)`.
        """
        return self._standard_error(function, compiled=False)

    def _standard_error(self, function: Callable[..., PyTree], *more: Any, compiled: bool = True) -> PyTree:
        """That of `function(sea, *more)`. A command keeps the program of one that is `compiled` whole."""
        if self.status.ndim:
            raise WaveError("this is a batch of seas; take one, as in seas[0], or use jax.vmap")
        if self._posterior is None:
            raise WaveError("standard_error cannot be called inside the function of another")
        squares = _compiled_changes if compiled else _squared_changes
        sums = [on_host(squares(function, self._bare, batch, more)) for batch in self._errors()]
        return jax.tree.map(lambda *parts: (sum(parts) / DRAWS) ** 0.5, *sums)

    @abstractmethod
    def _uncertain(self) -> PyTree:
        """A tuple of the arrays that the measurements do not fix exactly."""

    @abstractmethod
    def _errors(self) -> Iterator[PyTree]:
        """`DRAWS` draws of the errors of `_uncertain`, `BATCH` at a time on a first axis."""

    def _with(self, uncertain: PyTree) -> Self:
        """This sea with other values of `_uncertain`."""
        return eqx.tree_at(type(self)._uncertain, self, uncertain)

    @property
    def _bare(self) -> Self:
        """Without what only fitting needs, whose shapes would have every field compiled again."""
        return replace(self, _posterior=None)


def _squared_changes(
    function: Callable[..., PyTree], sea: UncertainSea, errors: PyTree, more: tuple
) -> PyTree:
    """The sum of the squared changes that a batch of `errors` makes in `function(sea, *more)`."""

    def change(error: PyTree) -> tuple[PyTree, PyTree]:
        error = jax.tree.map(lambda error, part: error.astype(part.dtype), error, sea._uncertain())
        return jax.jvp(lambda parts: function(sea._with(parts), *more), (sea._uncertain(),), (error,))

    def squares(value: Array, changes: Array) -> Array:
        if not jnp.issubdtype(value.dtype, jnp.floating):
            raise WaveError(f"standard_error needs a function that gives real numbers, not {value.dtype}")
        return jnp.where(jnp.isnan(value), jnp.nan, jnp.sum(changes**2, axis=0))

    return jax.tree.map(squares, *jax.vmap(change, out_axes=(None, 0))(errors))


_compiled_changes = jit(_squared_changes, static_argnums=0)
