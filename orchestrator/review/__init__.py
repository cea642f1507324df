"""The editor in the browser: a local server over a result folder and its corrections."""
