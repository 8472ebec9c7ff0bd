"""The MatShell and its preconditioners, without DOLFINx."""
