"""File formats, told apart by content. Each turns a file into tables."""
