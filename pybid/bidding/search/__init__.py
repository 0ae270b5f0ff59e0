"""The box search, for one scenario and for many. docs/methods/search.md explains each stage."""
