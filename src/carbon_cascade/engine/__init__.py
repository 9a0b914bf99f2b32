"""The arithmetic of Carbon Cascade: plain functions over plain values, with no I/O."""
