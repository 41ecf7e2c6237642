"""One module a table format, reader beside writer."""
