"""The model file, the store of such files, and the handles that name them."""
