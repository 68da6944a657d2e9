"""Progress, size limits, executors and checkpoints. Knows no algebra."""
