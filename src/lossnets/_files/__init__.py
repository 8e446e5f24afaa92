"""Reading model files, finding the bundled ones, and writing files safely."""
