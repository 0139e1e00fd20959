"""The costs and limits of a structure, evaluated in numpy."""
