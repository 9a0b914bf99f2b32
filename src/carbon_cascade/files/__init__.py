"""Files in and out: reading what people upload, and writing what they download."""
