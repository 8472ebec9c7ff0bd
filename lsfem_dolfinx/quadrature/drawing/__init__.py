"""Simplices that draw the pieces and their interfaces."""
