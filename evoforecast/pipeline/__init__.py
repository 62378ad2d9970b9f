"""From settings to a finished run: the configuration, the plan and the stages."""
