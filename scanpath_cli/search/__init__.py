"""Finds a short order for spot coordinates. It sees no plan file and returns only permutations."""
