"""Synthetic mines. Each is the same on every machine, as it draws only on a seeded `random.Random`."""
