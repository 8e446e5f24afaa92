"""Reading model files, and finding the bundled ones."""
