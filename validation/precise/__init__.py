"""The reference tables, made again in 100-digit arithmetic. Nothing here uses latsim.

`waves` finds the waves of the strip, `green` solves for a finite set of defects, `tips` for cracks of any length, and
`tables` turns their answers into rows. The symbols are those of docs/conventions.md and docs/theory.md.
"""
