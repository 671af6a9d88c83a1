"""The sets whose width is measured and whose nearest point is found."""
