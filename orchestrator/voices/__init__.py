"""HTS voices, built from a segmentation in order to judge it. Only `reproduce` uses them."""
