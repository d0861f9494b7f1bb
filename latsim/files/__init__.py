"""A Dataset as a file: each format writes one with its layout, and reads both back."""
