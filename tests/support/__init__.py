"""What the tests, the benchmark and the quickstart share."""
