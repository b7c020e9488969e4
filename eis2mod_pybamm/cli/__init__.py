"""The `eis2mod` command: arguments and printing only."""
