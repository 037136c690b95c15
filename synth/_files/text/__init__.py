"""Text as people save it: encodings, separators, numbers, headings and date stamps."""
