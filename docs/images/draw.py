"""Measures and draws the manual's pictures. `make plots` runs it."""

import subprocess
import sys
from pathlib import Path

from matplotlib.figure import Figure

from qpack.analysis import plots
from qpack.analysis.measure import peaks_by_width

HERE = Path(__file__).parent

figure = Figure(figsize=(7.5, 4.4), layout="constrained")
families = ("smallest-three", "exp-map", "cube", "torus")
peaks = {family: peaks_by_width(family, range(24, 37)) for family in families}
plots.draw_peaks(
    axes := figure.subplots(),
    peaks,
    "The same error as smallest three, in three or four fewer bits",
)
axes.legend()
plots.write(figure, HERE / "peak-error.png")

for command in (
    ["-m", "qpack", "compare", "--plot", HERE / "formats.png"],
    [HERE.parent.parent / "examples/matrix_study.py", "--plot", HERE / "matrix-study.png"],
):
    subprocess.run([sys.executable, *command], check=True)
