"""Verification and explanation. Nothing here imports a method."""
