"""What every stage runs on: errors, child processes, compiled kernels, progress and limits."""
