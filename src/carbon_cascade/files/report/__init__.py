"""A batch as a file. It knows no database, so it runs in the child process."""
