"""A cell model as C for a microcontroller. Start at build.py."""
