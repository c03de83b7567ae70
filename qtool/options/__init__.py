"""Every option, declared once for flags, YAML, Python and docs. Imports no numerical library."""
