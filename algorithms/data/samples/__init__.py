"""One sample a file. Each has a `POSITION` in the list of choices, a `TITLE` and `write(run)`."""
