"""Policies over the passes of one site."""
