"""Frozen inputs, and the frames of a result, in MW, degrees and $."""
