"""The box search, for one scenario and for many. docs/methods.md explains each stage."""
