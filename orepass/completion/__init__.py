"""What is left to choose once the starts and finishes are fixed: the paces, and the routes of the material."""
