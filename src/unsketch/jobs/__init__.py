"""Questions asked of data files and sketch files. Each command is one function here."""
