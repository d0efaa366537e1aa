"""Tables as people save them: delimiters, headings, units, numbers and dates."""
