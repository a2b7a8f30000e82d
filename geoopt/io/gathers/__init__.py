"""Seismograph records, as their files give them."""
