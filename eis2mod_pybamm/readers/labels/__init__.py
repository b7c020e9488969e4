"""The temperatures that people write into the names of files, folders, sheets and columns."""
