"""Results for people: `tables` and `latex`, `figures`, the HTML `page`, and `export` to files."""
