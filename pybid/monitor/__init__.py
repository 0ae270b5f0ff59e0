"""A market monitor's measures of a clearing. docs/reference/screen.md defines them."""
