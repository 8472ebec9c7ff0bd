"""Compiled rules for tetrahedra that smooth surfaces cut clearly."""
