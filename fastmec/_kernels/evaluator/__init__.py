"""From the choices of any solver to a slot's figures, for any number of cells."""
