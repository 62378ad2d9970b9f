"""A network as a plain Keras model."""

from typing import Any

from evoforecast.models.networks.quiet_tensorflow import tensorflow
from evoforecast.models.networks.spec import Network, Weights


def to_keras(network: Network, weights: Weights) -> Any:
    """Built from stock layers only, so that it loads without evoforecast."""
    keras = tensorflow().keras
    layers = keras.layers
    row = keras.Input((network.inputs,))

    def part(start: int, stop: int) -> Any:
        if stop - start == network.inputs:
            return row
        column = layers.Reshape((network.inputs, 1))(row)
        return layers.Flatten()(layers.Cropping1D((start, network.inputs - stop))(column))

    hidden = row
    if network.kind == "lstm":
        hidden = layers.Reshape((network.steps, network.channels))(part(0, network.steps * network.channels))
    for number, (units, dropout) in enumerate(zip(network.units, network.dropout, strict=True), 1):
        if network.kind == "lstm":
            hidden = layers.LSTM(units, network.activation, return_sequences=number < len(network.units))(hidden)
        else:
            hidden = layers.Dense(units, network.activation)(hidden)
        if dropout:
            hidden = layers.Dropout(dropout)(hidden)
    if network.direct_from < network.inputs:
        hidden = layers.Concatenate()([hidden, part(network.direct_from, network.inputs)])
    model = keras.Model(row, layers.Dense(network.outputs)(hidden))
    model.set_weights(weights)
    return model
