"""Companies that bid against each other."""
