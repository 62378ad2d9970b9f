"""What a model promises, and the shared forms of keeping that promise."""
