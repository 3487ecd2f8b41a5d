"""Study files, and the decoding of any text file."""
