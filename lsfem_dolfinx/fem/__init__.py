"""Any UFL term on pieces of cells. It knows no case and no material."""
