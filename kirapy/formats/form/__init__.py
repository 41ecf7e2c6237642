"""FORM's id statements, read and written."""
