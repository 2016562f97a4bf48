"""A graph as a picture: shapes, placement and routing, for the editor and the reports."""
