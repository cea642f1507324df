Add action command: "Sound", 1, "TextGrid", 1, "", 0, "Align with autoseg-htk...", "", 0, "align.praat"
