"""A reader for each file format. Each turns an open file into a Recording."""
