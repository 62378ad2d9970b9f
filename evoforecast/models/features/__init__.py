"""Model inputs, in blocks that are each a pure function of a series and a few settings."""
