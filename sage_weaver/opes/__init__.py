"""The table of OPEs, and every reader and writer of it."""
