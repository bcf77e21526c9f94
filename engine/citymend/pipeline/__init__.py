"""The repair of one unit: prepare, then repair locally or partition and label, extract, choose."""
