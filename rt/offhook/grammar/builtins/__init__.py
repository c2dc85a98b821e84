"""The builtin grammars, written as rules. It may import formats and rules."""
