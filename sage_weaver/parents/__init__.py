"""What the Sage parents and elements of this package share."""
