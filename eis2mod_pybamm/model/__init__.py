"""The cell model: frozen tables, the equations and the JSON file."""
