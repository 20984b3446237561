"""Tables as people save them: from bytes to lines, rows, headings, numbers and timestamps."""
