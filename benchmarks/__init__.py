"""Speed and memory beside the peers. `make bench` runs `python -m benchmarks`."""
