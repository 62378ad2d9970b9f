"""One module for each stage of a run. `pipeline.single.run_stages` gives their order."""
