"""One section under a whole refraction line: a tomogram, and layers."""
