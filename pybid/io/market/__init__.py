"""A whole market as a folder, a workbook, or frames that a user edits."""
