"""Algebras from other programs, with what they leave unsaid inferred, and back to files."""
