"""Pages that show a run or an evaluation, each one HTML file that works offline."""
