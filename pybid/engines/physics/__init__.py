"""The network's equations, in per unit: shared by the embedded engine and the tie analysis."""
