"""Audio input: G.711, resampling, files, the microphone and keypad tones."""
