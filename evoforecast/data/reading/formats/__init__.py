"""File formats to tables of cells, and cells to numbers."""
