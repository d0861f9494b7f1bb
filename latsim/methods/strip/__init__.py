"""Each method as it applies to a strip: an array or a guide."""
