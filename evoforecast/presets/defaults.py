"""Which models a run compares when it is told none."""

from evoforecast.presets.recipe import Problem

LONGEST_HORIZON_FOR_LAGS = 1000
FEWEST_ROWS_FOR_NETWORKS = 60
COMMITTEES = ("greedy", "adaptive")


def default_models(problem: Problem) -> list[str]:
    """Models and committees that suit the series and the horizon."""
    series, horizon = problem.training, problem.task.horizon
    direct = ["ga-direct"] if series.day > 1 and not problem.is_far_ahead else []
    if problem.is_panel:
        return ["ridge", "xgboost", "ga-mlp", *direct, "vote", *COMMITTEES]
    if horizon > LONGEST_HORIZON_FOR_LAGS or horizon > len(series) / 3:
        # Too few whole windows to learn from lags.
        return ["stream-forest", "arima-auto", *COMMITTEES]
    if len(series) < FEWEST_ROWS_FOR_NETWORKS:
        return ["ridge", "arima-auto", *COMMITTEES]
    networks = ["ga-mlp"] if problem.is_far_ahead else ["ga-mlp", *direct, "ga-lstm"]
    if series.day > 1:
        far = ["stream-forest"] if horizon > 3 * series.day else []
        return ["ridge", "xgboost", *networks, *far, "vote", *COMMITTEES]
    return ["ridge", "arima-auto", "svr-random", *networks, "vote", *COMMITTEES]
