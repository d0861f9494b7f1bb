"""The formats of files: each writes a Dataset with its layout, and reads both back."""
