"""The shipped portfolio: its tasks, its hand-made first parents, and the command that evolves it."""
