"""Ties the rows of a file to what is stored: names to uids, and rows to their earlier selves."""
