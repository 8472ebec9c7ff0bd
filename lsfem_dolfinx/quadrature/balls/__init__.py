"""Direct rules for cells that only circles or spheres cut."""
