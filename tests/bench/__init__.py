"""Benchmarks. docs/performance.md gives their method, and docs/development.md how to add one."""
