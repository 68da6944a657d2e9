"""Speed as ratios to baselines of the same run. Start it with ``python -m benchmarks``."""
