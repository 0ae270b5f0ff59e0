"""A company's best offers. `solve` is the one way to them."""
