"""Problems for the benchmark of searchers: half to choose defaults on, and half held out."""

from experiments.search_problems import functions, models

DEVELOPMENT = [
    models.svr_on_diabetes, models.features_for_cancer, models.neighbours_on_wine,
    functions.noisy_hartmann_6, functions.rugged_mixture, functions.rosenbrock_20,
]  # fmt: skip
HELD_OUT = [
    models.kernel_ridge_on_digits, models.tree_on_diabetes, models.interactions_for_diabetes,
    functions.tilted_valley_3, functions.noisy_ackley_10, functions.levy_with_idle_dimensions,
]  # fmt: skip
