"""A file in any format into a table of rows, with its coordinates. It knows nothing of sites."""
