import jax.numpy as jnp

import wavejax as wj


class Stretch(wj.WaveField):
    """A user's own field: a wave that is known from t = 100 to 109 s, within 40 m of the origin."""

    wave: wj.Wave
    depth = property(lambda self: self.wave.depth)
    gravity = property(lambda self: self.wave.gravity)
    status = property(lambda self: self.wave.status)
    theory = property(lambda self: "a stretch")
    scales = property(lambda self: self.wave.scales._replace(span=(100.0, 109.0)))

    def _known(self, at):
        return jnp.where((at.t > 100 - 1e-9) & (at.t < 109 + 1e-9) & (abs(at.x) <= 40), 1, jnp.nan)

    def _elevation(self, at):
        return self.wave._elevation(at)

    def _velocity(self, at):
        return self.wave._velocity(at)

    def _pressure(self, at):
        return self.wave._pressure(at)
