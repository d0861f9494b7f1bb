"""What the user describes: lattices, defects, geometries and incident waves."""
