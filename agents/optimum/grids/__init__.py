"""The node as a finite decision process."""
