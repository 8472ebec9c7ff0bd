"""Exact clipping by planes and facets."""
