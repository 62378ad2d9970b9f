"""The validated configuration, the pipeline and the run folder."""
