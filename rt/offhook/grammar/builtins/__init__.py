"""The VoiceXML builtin grammars, written as rules. It may import formats and rules."""
