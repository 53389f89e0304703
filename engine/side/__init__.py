"""Flows under one side constraint."""
