"""The rules of a real mine beyond links and capacities, as arrays. Nothing here needs compiling."""
