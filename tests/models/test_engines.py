from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from evoforecast.models.networks import Network, Training, TrainingJob, load_engine, outputs_of
from evoforecast.models.networks.cpu.primitives import activate, draw_mask, product
from evoforecast.models.networks.keras_model import to_keras
from evoforecast.models.networks.quiet_tensorflow import tensorflow

pytestmark = pytest.mark.tensorflow
ENGINES = ["cpu", "tensorflow"]
MLP = Network("mlp", 15, 3, (9, 20), (0.0, 0.0))
LSTM = Network("lstm", 15, 3, (7, 5), (0.0, 0.0), steps=4, channels=3)
CASES = {
    "mlp-rmsprop": (MLP, Training(momentum=0.5)),
    "mlp-adam": (replace(MLP, activation="tanh", skip=True), Training(optimizer="adam", loss="mae", weight_decay=0.3)),
    "mlp-sgd": (MLP, Training(optimizer="sgd", learning_rate=0.05, momentum=0.7, loss="huber")),
    "mlp-pinball": (MLP, Training(optimizer="adam", loss="pinball", levels=(0.1, 0.5, 0.8))),
    "lstm-rmsprop": (LSTM, Training()),
    "lstm-adam": (replace(LSTM, activation="tanh", skip=True), Training(optimizer="adam")),
}


def sample(rows=75, seed=0):
    random = np.random.default_rng(seed)
    x = random.normal(size=(rows, 15)).astype(np.float32)
    return x, (x[:, 9:12] + random.normal(size=(rows, 3))).astype(np.float32)


def assert_close(ours, theirs):
    for mine, oracle in zip(ours, theirs, strict=True):
        assert np.linalg.norm(mine - oracle) <= 1e-4 * np.linalg.norm(oracle)


@pytest.mark.parametrize("case", CASES)
def test_both_engines_agree_with_keras(case):
    network, training = CASES[case]
    training = replace(training, epochs=2, batch_size=16, shuffle=False)
    tf, (x, y) = tensorflow(), sample()
    random = np.random.default_rng(1)
    start = [w + random.normal(0, 0.1, w.shape).astype(np.float32) for w in network.initial_weights(1)]
    model = to_keras(network, start)
    levels = training.output_levels(3)

    def doubled_pinball(actual, quantiles):
        return 2 * tf.reduce_mean(tf.maximum(levels * (actual - quantiles), (levels - 1) * (actual - quantiles)), -1)

    keras_loss = doubled_pinball if training.loss == "pinball" else tf.keras.losses.get(training.loss)
    with tf.GradientTape() as tape:
        outputs = model(x)
        loss = tf.reduce_mean(keras_loss(y, outputs))
    gradients = [g.numpy() for g in tape.gradient(loss, model.trainable_weights)]
    options = {"learning_rate": training.learning_rate, "weight_decay": training.weight_decay or None}
    options |= {"momentum": training.momentum} if training.momentum else {}
    model.compile(type(tf.keras.optimizers.get(training.optimizer))(**options), keras_loss)
    history = model.fit(x, y, epochs=2, batch_size=16, shuffle=False, verbose=0).history  # ten steps

    for engine in map(load_engine, ENGINES):
        assert_close([engine.predict(network, start, x)], [outputs.numpy()])
        # One full-batch SGD step moves the weights by exactly rate x gradient.
        plain = Training(1, len(x), "sgd", 64.0, loss=training.loss, levels=training.levels)
        stepped, trained = engine.train([TrainingJob(network, how, x, y, start=start) for how in (plain, training)])
        assert_close([(a - b) / 64 for a, b in zip(start, stepped.weights, strict=True)], gradients)
        assert_close(trained.weights, model.get_weights())
        assert trained.loss == pytest.approx(history["loss"], rel=1e-4)


@pytest.mark.parametrize("name", ENGINES)
def test_early_stopping_restores_the_best_weights_of_each_network(name):
    engine, held = load_engine(name), sample(seed=1)
    training = Training(epochs=300, learning_rate=0.02, patience=4)
    networks = [replace(MLP, units=units, dropout=(0.1, 0.0)) for units in [(40, 30), (12, 6)]]
    results = engine.train([TrainingJob(network, training, *sample(), held) for network in networks])
    for network, trained in zip(networks, results, strict=True):
        assert len(trained.loss) == trained.best_epoch + 4 < 300
        error = np.mean((engine.predict(network, trained.weights, held[0]) - held[1]) ** 2)
        assert error == pytest.approx(min(trained.validation_loss), rel=1e-4)


@pytest.mark.parametrize("name", ENGINES)
def test_divergence_is_reported(name):
    [trained] = load_engine(name).train([TrainingJob(MLP, Training(20, optimizer="sgd", learning_rate=1e6), *sample())])
    assert trained.diverged


@pytest.mark.parametrize("network", [MLP, LSTM], ids=["mlp", "lstm"])
def test_gradients_use_the_dropout_masks_of_the_forward_pass(network):
    network, (x, y) = replace(network, dropout=(0.3, 0.2), activation="tanh"), sample()
    start = network.initial_weights(0)

    def step(weights):
        return load_engine("cpu").train([TrainingJob(network, Training(1, 75, "sgd", 1.0), x, y, start=weights)])[0]

    gradient = start[0] - step(start).weights[0]
    up, down = (step([start[0] + sign * 0.05 * gradient, *start[1:]]).loss[0] for sign in (1, -1))
    assert (up - down) / 0.1 == pytest.approx(np.sum(gradient**2), rel=0.01)


def test_missing_targets_leave_their_output_untrained():
    x, y = sample()
    y[:, 0] = np.nan
    [trained] = load_engine("cpu").train([TrainingJob(MLP, Training(3), x, y)])
    np.testing.assert_array_equal(trained.weights[-2][:, 0], MLP.initial_weights(0)[-2][:, 0])
    assert not trained.diverged


@given(st.integers(1, 20), st.integers(1, 40), st.sampled_from([16, 48]), st.booleans())
def test_product_matches_numpy(rows, depth, width, add):
    random = np.random.default_rng(rows)
    a, b, c = (random.random(shape, np.float32) for shape in [(rows, depth), (depth, width), (rows, width)])
    expected = a @ b + add * c
    product(a.ravel(), depth, 1, b.ravel(), c.ravel(), rows, depth, width, add)
    np.testing.assert_allclose(c, expected, rtol=1e-5)


def test_rational_tanh_and_dropout_rate():
    values = np.linspace(-30, 30, 100_001, dtype=np.float32)
    expected = np.tanh(values)
    activate(values, len(values), False)
    np.testing.assert_allclose(values, expected, atol=1e-5)
    draw_mask(values, len(values), 0.2, 7)
    assert np.mean(values == 0) == pytest.approx(0.2, abs=0.01)
    assert values.mean() == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("activation", ["relu", "tanh"])
@pytest.mark.parametrize(("kind", "skip"), [("mlp", False), ("mlp", True), ("lstm", False), ("lstm", True)])
def test_a_few_rows_need_no_engine(kind, skip, activation):
    network, random = Network(kind, 14, 3, (8, 5), (0.0, 0.0), activation, skip, 4, 3), np.random.default_rng(0)
    weights = [random.normal(0, 0.4, one.shape).astype(np.float32) for one in network.initial_weights(0)]
    x = random.normal(size=(9, 14))
    np.testing.assert_allclose(
        outputs_of(network, weights, x), load_engine("cpu").predict(network, weights, x), atol=1e-5
    )
