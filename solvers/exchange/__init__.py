"""Exchanging models with other tools: MPS in, MPS and LP out."""
