"""From shot gathers to the data that an inversion takes."""
