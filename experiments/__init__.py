"""Studies and benchmarks. Run them from the repository's root; see experiments/README.md."""
