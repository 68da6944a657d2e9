"""The finders of special vectors, characters and ladders."""
