"""One regularised least-squares fit of a cell model to all its evidence."""
