"""Speed, memory and accuracy beside the peers. Run with ``python -m benchmarks``."""
