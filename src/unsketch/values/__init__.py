"""What a cell is: its kinds, how each is read and written, and the Arrow arrays that hold it."""
