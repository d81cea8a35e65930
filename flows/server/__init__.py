"""Our own Prefect server, serving, and the cluster."""
