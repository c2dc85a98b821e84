"""Audio input: codecs, resampling, files, the microphone and keypad tones.

May import `kernels` and `storage`.
"""
