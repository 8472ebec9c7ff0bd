"""This problem on a cut mesh: its terms, supports, loads, rigid motions, and B."""
