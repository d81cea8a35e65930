"""The ways of finding or improving a schedule, each behind the interface of `base.Operator`."""
