"""What the user wrote becomes one table of OPEs."""
