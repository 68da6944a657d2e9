"""The modules and vectors that users hold."""
