"""Descriptions, pictures and exports of what the recogniser holds and hears."""
