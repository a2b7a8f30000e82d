"""Seismic refraction: first arrivals over flat or planar dipping layers."""
