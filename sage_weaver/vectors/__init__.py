"""The vectors and graded pieces that users hold."""
