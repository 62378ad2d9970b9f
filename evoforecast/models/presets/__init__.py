"""Which settings, genome and searcher each model gets: the defaults, and the five published methods."""
