"""The stages joined into one compiled loop. May import every stage, but no model or grammar."""
