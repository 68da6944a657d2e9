"""The table of OPEs, and the expressions and algebra files that it is read from."""
