"""Rules from height functions, and the pieces that they join into."""
