"""Sizes far above real use, at which a file is refused before it can exhaust the memory."""

MAX_FILE_BYTES = 4_000_000_000  # text and Parquet, which are read in pieces
MAX_BINARY_BYTES = 1_000_000_000  # read whole; also a workbook's or .ndax file's unpacked size
MAX_SHEET_CELLS = 100_000_000
MAX_ROWS = 50_000_000
MAX_POINTS_PER_SPECTRUM = 10_000
MAX_SPECTRA_PER_FILE = 20_000
MAX_POINTS_PER_FILE = 1_000_000
