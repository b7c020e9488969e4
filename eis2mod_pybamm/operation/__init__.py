"""How a cell or a pack is driven: the search for its current, the BMS, and experiments."""
