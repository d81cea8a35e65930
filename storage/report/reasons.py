"""The report's explanations of single activities."""

import base64
import gzip
import json
from typing import Any

from storage.results.why import Explainer


def packed_explanations(explainer: Explainer) -> str:
    """Per activity: its sentences, what holds it, and the row of the next in its chain.

    The sentences are those of `orepass why`. They repeat themselves, so they travel compressed.
    """
    entries = [
        (explainer.sentences(index), explainer.held_by(index), step)
        for index, step in enumerate(explainer.next_in_chain)
    ]
    return base64.b64encode(gzip.compress(json.dumps(entries).encode(), 3, mtime=0)).decode()


def chain_to(explainer: Explainer, activity: str | None) -> list[dict[str, Any]]:
    """From day one on."""
    chain = [] if activity is None else explainer.chain(explainer.row_of[activity])
    return [{"row": row, "when": explainer.when(row), "held_by": explainer.held_by(row)} for row in reversed(chain)]
