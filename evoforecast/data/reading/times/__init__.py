"""Cells to times: their grammar, their columns, their zone, and which end of a period they mark."""
