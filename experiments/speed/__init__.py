"""The parts of the speed benchmark. Each has `measure`, which gives rows, and `describe`."""
