"""The Sage parents and elements that users hold."""
