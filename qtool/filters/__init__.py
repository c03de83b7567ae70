"""Denoising and compensation: arrays in, arrays out."""
