"""Live plots of wires, for the editor and for the operator's window."""
