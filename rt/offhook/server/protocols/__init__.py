"""One adapter for each wire format, as a module or a folder. Add yours here and in `processes`.

They may import every layer but `processes`, and never each other.
"""
