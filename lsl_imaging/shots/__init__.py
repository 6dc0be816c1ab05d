"""Shot records: impedance from a band-pass wavelet in open ground, and their primaries."""
