"""The XLA functions that train a population of equally padded networks on a leading axis."""

from functools import lru_cache
from typing import Any

from evoforecast.models.networks.quiet_tensorflow import tensorflow_for_training
from evoforecast.models.networks.spec import EPSILON, Network

tf = tensorflow_for_training()


def _lstm_layer(sequence: Any, kernel: Any, recurrent: Any, bias: Any, activation: Any) -> Any:
    """`sequence` is steps x population x batch x features."""

    def step(carried: Any, projected: Any) -> Any:
        state, cell = carried
        entry, forget, candidate, output = tf.split(projected + state @ recurrent, 4, axis=-1)
        cell = tf.sigmoid(forget) * cell + tf.sigmoid(entry) * activation(candidate)
        return tf.sigmoid(output) * activation(cell), cell

    projected = tf.einsum("tpbi,pio->tpbo", sequence, kernel) + bias[:, None]
    zeros = tf.zeros([*projected.shape[1:-1], recurrent.shape[1]])
    return tf.scan(step, projected, (zeros, zeros))[0]


def forward(network: Network, weights: list[Any], x: Any, dropout: Any = None, keys: Any = None) -> Any:
    """Outputs for `x`, population x batch x inputs. Padded units have zero weights and stay silent."""
    activation = tf.nn.relu if network.activation == "relu" else tf.tanh
    hidden, remaining = x, iter(weights)
    if network.kind == "lstm":
        shape = [*x.shape[:2], network.steps, network.channels]
        hidden = tf.transpose(tf.reshape(x[..., : network.steps * network.channels], shape), [2, 0, 1, 3])
    for number in range(len(network.units)):
        if network.kind == "lstm":
            hidden = _lstm_layer(hidden, next(remaining), next(remaining), next(remaining), activation)
            hidden = hidden[-1] if number == len(network.units) - 1 else hidden
        else:
            hidden = activation(hidden @ next(remaining) + next(remaining)[:, None])
        if dropout is not None:
            rate = dropout[:, number, None, None]
            hidden *= tf.cast(_uniform(hidden.shape, keys + number) >= rate, tf.float32) / (1 - rate)
    return tf.concat([hidden, x[..., network.direct_from :]], -1) @ next(remaining) + next(remaining)[:, None]


def _uniform(shape: Any, keys: Any) -> Any:
    """Hashed counters, so that a network's masks depend on its own key and not on its neighbours."""

    def scramble(x: Any) -> Any:
        for shift, factor in ((16, 0x7FEB352D), (15, 0x846CA68B)):
            x = tf.bitwise.bitwise_xor(x, tf.bitwise.right_shift(x, shift)) * tf.constant(factor, tf.uint32)
        return x

    one_member = [*shape[:-3], 1, *shape[-2:]]
    counters = tf.reshape(tf.cast(tf.range(tf.reduce_prod(one_member)), tf.uint32), one_member)
    return tf.cast(scramble(counters + scramble(tf.cast(keys, tf.uint32))[:, None, None]), tf.float32) / 2.0**32


def summed_loss(kind: str, levels: tuple[float, ...], outputs: Any, y: Any) -> Any:
    """Each network's loss, summed over rows. Missing targets count as no error."""
    missing = tf.math.is_nan(y)
    error = tf.where(missing, 0.0, outputs - tf.where(missing, 0.0, y))
    size = tf.abs(error)
    losses = {"mse": error**2, "mae": size, "huber": tf.where(size <= 1, error**2 / 2, size - 0.5)}
    if kind == "pinball":
        losses[kind] = (
            2 * error * (tf.cast(error > 0, tf.float32) - tf.constant(levels) * tf.cast(error != 0, tf.float32))
        )
    return tf.reduce_sum(tf.reduce_mean(losses[kind], -1), -1)


def _update(optimizer: str, slots: Any, gradient: Any, knobs: Any, step: Any) -> tuple[Any, Any, Any]:
    weight, first, second = slots
    rate, momentum, decay = (tf.reshape(knob, [-1] + [1] * (len(weight.shape) - 1)) for knob in knobs)
    weight -= weight * decay * rate
    if optimizer == "sgd":
        first = momentum * first - rate * gradient
        return weight + first, first, second
    if optimizer == "rmsprop":
        second = 0.9 * second + 0.1 * gradient**2
        first = momentum * first + rate * gradient * tf.math.rsqrt(second + EPSILON)
        return weight - first, first, second
    first, second = 0.9 * first + 0.1 * gradient, 0.999 * second + 0.001 * gradient**2
    size = rate * tf.sqrt(1 - 0.999**step) / (1 - 0.9**step)
    return weight - size * first / (tf.sqrt(second) + EPSILON), first, second


@lru_cache(maxsize=16)
def compiled(
    network: Network, optimizer: str, loss: str, levels: tuple[float, ...], shapes: tuple[int, ...]
) -> tuple[Any, Any]:
    """The epoch and validation functions. Keying by `shapes` bounds the compiled programs kept in memory."""

    def epoch(
        slots: Any, masks: Any, x: Any, y: Any, batches: Any, dropout: Any, knobs: Any, seeds: Any, done: Any
    ) -> Any:
        def step(number: Any, slots: Any, total: Any) -> Any:
            rows = batches[number]
            real = rows >= 0
            inputs = tf.gather(x, tf.maximum(rows, 0))
            targets = tf.where(real[..., None], tf.gather(y, tf.maximum(rows, 0)), float("nan"))
            weights, count = [slot[0] for slot in slots], done + number + 1
            with tf.GradientTape() as tape:
                tape.watch(weights)
                losses = summed_loss(
                    loss, levels, forward(network, weights, inputs, dropout, seeds + 8 * count), targets
                )
                mean = losses / tf.reduce_sum(tf.cast(real, tf.float32), -1)
            updated = [
                _update(optimizer, slot, gradient * mask, knobs, tf.cast(count, tf.float32))
                for slot, gradient, mask in zip(slots, tape.gradient(mean, weights), masks, strict=True)
            ]
            return number + 1, updated, total + losses

        start = (0, slots, tf.zeros(batches.shape[1]))
        return tf.while_loop(lambda number, *_: number < batches.shape[0], step, start)[1:]

    def validate(weights: Any, x: Any, y: Any) -> Any:
        return summed_loss(loss, levels, forward(network, weights, tf.repeat(x[None], weights[0].shape[0], 0)), y)

    options = {"jit_compile": True, "autograph": False}
    return tf.function(epoch, **options), tf.function(validate, **options)
