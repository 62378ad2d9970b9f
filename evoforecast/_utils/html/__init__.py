"""The parts of any HTML page: blocks, charts, number formats and the template."""
