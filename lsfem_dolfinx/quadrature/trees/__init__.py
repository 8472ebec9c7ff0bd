"""Cells under images or many facets, split by trees of planes in compiled loops."""
