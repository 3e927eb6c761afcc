"""Read files and Python objects as a `RawMultiplex`, and write results to files.

`sources.py` (files) and `objects.py` (Python objects) are the entry points. `reading.py` and
`parts.py` open each file. A graph format then goes to its reader in `formats/`. A table is split
into cells by `tables/`, and `shapes/` decides what the cells mean.
"""
