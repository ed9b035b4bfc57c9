"""What tests and benchmarks share: synthetic problems and an independent checker."""
