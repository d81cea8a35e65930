"""Defaults that the flows and the command line share. This must stay quick to import."""

DEFAULT_SETTLE_SECONDS = 20.0
