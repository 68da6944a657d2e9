"""The algebras, fields and modes that users hold."""
