"""One spectrum: Kramers-Kronig check, inductance, DRT and peaks."""
