"""Evolving a portfolio of genomes across many tasks."""
