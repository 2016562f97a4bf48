"""What only one published system needs. No general package imports from here."""
