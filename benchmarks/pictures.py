"""Draw the pictures in docs/images by running the examples of the pages that show them."""

import os
import re
import tempfile

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

import qtool
from benchmarks.pages import ROOT
from tests.examples import furnish, run_line, shell_lines
from tests.show.browser import chromium, opened


def draw_pair(before, after, dt, top, path):
    """170 traces by 0.9 s from the middle of a line, as an interpreter would look at them."""
    traces = slice(max(len(before) // 2 - 85, 0), len(before) // 2 + 85)
    window = np.s_[traces, round(top / dt) : round((top + 0.9) / dt)]
    clip = np.percentile(np.abs(after[window]), 99)
    extent = (traces.start + 0.5, traces.start + len(before[traces]) + 0.5, top + 0.9, top)
    figure = Figure((12, 4.6), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    for axes, title, data in zip(panels, ("Before", "After"), (before, after), strict=True):
        shown = {"extent": extent, "aspect": "auto", "interpolation": "lanczos"}
        axes.imshow(data[window].T, cmap="gray_r", vmin=-clip, vmax=clip, **shown)
        axes.set(title=title, xlabel="Trace")
    panels[0].set(ylabel="Time (s)")
    figure.savefig(path, dpi=108)


def main():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        text = page.read_text()
        if names := re.findall(r"images/(\w+\.png)", text):
            with tempfile.TemporaryDirectory() as folder:
                os.chdir(folder)
                furnish((ROOT / "sample_data/line.sgy").read_bytes())
                for line in shell_lines(text):
                    run_line(line)
                if "pair.png" in names:
                    before, after = (qtool.read(name) for name in ("line.sgy", "sharp.sgy"))
                    draw_pair(before.data, after.data, before.dt, 1.5, "pair.png")
                if "report.png" in names:
                    with chromium() as browser, opened(browser, "qc.html") as report:
                        report.fill("#wipe", "50")
                        report.get_by_role("button", name="Wipe").click()
                        shown = {"x": 0, "y": 0, "width": 1366, "height": 1150}
                        report.screenshot(path="report.png", full_page=True, clip=shown)
                for name in names:
                    picture = Image.open(name).convert("RGB")
                    picture.thumbnail((1300, 1300))
                    picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=3).save(
                        ROOT / "docs/images" / name, optimize=True
                    )
                os.chdir(ROOT)


if __name__ == "__main__":
    main()
