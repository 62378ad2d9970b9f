"""From settings and data to a checked plan: the spans, the bounds and the models to compare."""
