"""What was measured, in the package's units and signs. These values know no file."""
