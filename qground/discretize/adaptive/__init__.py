"""Adaptive spectral elements: scan V, make a first mesh, then solve, estimate, mark and refine.

loop.py holds the loop. box.py and interacting_box.py run it on an infinite domain.
"""
