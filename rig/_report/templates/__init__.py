"""The pages and the style sheet of the report. A package, so that they ship in the wheel."""
