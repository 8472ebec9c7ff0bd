"""Splitting a cell until every curved surface in a part is a graph."""
