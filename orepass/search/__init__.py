"""Decoding a list into a schedule, and the methods that improve one."""
