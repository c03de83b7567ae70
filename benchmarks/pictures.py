"""Draw the pictures in docs/images by running the examples of the pages that show them."""

import os
import re
import tempfile

from PIL import Image

from benchmarks.pages import ROOT
from tests.examples import furnish, run_line, shell_lines


def main():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        text = page.read_text()
        if names := re.findall(r"images/(\w+\.png)", text):
            with tempfile.TemporaryDirectory() as folder:
                os.chdir(folder)
                furnish((ROOT / "sample_data/line.sgy").read_bytes())
                for line in shell_lines(text):
                    run_line(line)
                for name in names:
                    picture = Image.open(name).convert("RGB")
                    picture.thumbnail((1300, 1300))
                    picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=3).save(
                        ROOT / "docs/images" / name, optimize=True
                    )
                os.chdir(ROOT)


if __name__ == "__main__":
    main()
