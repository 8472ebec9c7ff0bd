"""The operator, its preconditioner, and what a solve costs."""
