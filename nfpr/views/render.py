"""Render scenes off screen, as a program of its own.

Without usable OpenGL, VTK ends the whole process. Run apart, it can take nothing with it.
"""

import pickle
import sys

import numpy as np

from nfpr.views.window import Window

if __name__ == "__main__":
    for path, scene in pickle.load(sys.stdin.buffer).items():
        plotter = Window(scene, off_screen=True).plotter
        if np.ptp(plotter.screenshot(path)) == 0:
            sys.exit("OpenGL drew nothing")
        plotter.close()
