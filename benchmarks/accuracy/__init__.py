"""How accurate the localizer is, and how honest about it, beside plain rivals.

A file in `cases/` lists its cases in `CASES`, and one in `rivals/` its rivals in `RIVALS`.
"""
