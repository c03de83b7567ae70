"""Draw the pictures in docs/images by running the examples of the pages that show them."""

import os
import re
import tempfile

from PIL import Image

from benchmarks.pages import ROOT
from tests.examples import furnish, run_line, shell_lines
from tests.show.browser import chromium, opened


def main():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        text = page.read_text()
        if names := re.findall(r"images/(\w+\.png)", text):
            with tempfile.TemporaryDirectory() as folder:
                os.chdir(folder)
                furnish((ROOT / "sample_data/line.sgy").read_bytes())
                for line in shell_lines(text):
                    run_line(line)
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
