"""The steps between what was observed and what models read. Each looks only at the past."""
