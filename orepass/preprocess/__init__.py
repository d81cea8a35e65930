"""Windows, pits, redundant links and proofs of impossibility."""
