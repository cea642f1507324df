"""Signal features, each once. Arrays in, arrays out."""
