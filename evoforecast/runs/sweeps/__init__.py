"""Every variant on every task with every seed: the file, its cells, their scores, and comparing those."""
