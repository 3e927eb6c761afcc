"""Decide what a table means (edge list, matrix, survey and so on), and read it as layers.

Start at `table_reading.py`. A "reading" is one interpretation of a table (`Candidate`), its "ends"
are the source and target columns, and a "doubt" is a sign in the data that the reading is wrong.
`decision.py` lists the readings, tests them and picks one.
"""
