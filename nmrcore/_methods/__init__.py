"""Reconstruction methods. They know arrays, and nothing of files, ppm or Qt."""
