"""Text, LaTeX, plots and export."""
