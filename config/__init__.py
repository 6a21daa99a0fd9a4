"""The project file, the vocabulary and the coordinate system."""
