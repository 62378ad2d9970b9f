"""One module for each searcher."""
