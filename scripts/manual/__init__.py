"""The manual's examples, and what is made from them: its pictures and its notebook."""
