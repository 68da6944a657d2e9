"""The paper: ordered bases, and Algorithms 1, 2 and 3."""
