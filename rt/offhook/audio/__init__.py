"""Audio as it arrives: encodings, rates, files, the microphone and keypad tones."""
