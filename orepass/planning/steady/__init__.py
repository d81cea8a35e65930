"""Re-planning without churn: a frozen first stretch, and giving up a little NPV to move less."""
