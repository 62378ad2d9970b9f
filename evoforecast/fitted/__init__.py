"""The fitted model, which forecasts, observes new rows and refits. It lives in memory."""
