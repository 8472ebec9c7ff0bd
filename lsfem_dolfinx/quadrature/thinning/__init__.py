"""Fewer points with the same moments."""
