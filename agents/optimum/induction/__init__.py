"""Backward induction."""
