"""A workbook as Calc prints it, page by page."""

import re
import shutil
import subprocess
from dataclasses import dataclass
from functools import cache

import numpy as np
import pypdfium2

from support import require

SMALLEST_SCALE = 0.70
LEAST_FILL = 0.25
_FOOTER_POINTS = 8
_TOP, _BOTTOM = 0.55 * 72, 0.7 * 72  # the margins, in points
_FOOTER = re.compile(r", page\s+\d+\s+of\s+\d+")
_UNFINISHED = re.compile(r"###|#(?:N/A|VALUE!|NAME\?|REF!|DIV/0!|NUM!)|Err:\d{3}")


@dataclass(frozen=True)
class Page:
    number: int
    text: str
    scale: float
    fill: float  # how far down the page its content reaches, from 0 to 1

    @property
    def faults(self):
        found = _UNFINISHED.findall(self.text)[:1]
        found += [f"printed at {self.scale:.0%}"] * (self.scale < SMALLEST_SCALE)
        found += [f"only {self.fill:.0%} full"] * (self.fill < LEAST_FILL)
        return [f"page {self.number} ({self.text[:30]!r}): {fault}" for fault in found]


def printed(calc, path):
    """Opens the workbook, and leaves its printout beside it as a PDF."""
    require(_has_calibris_widths(), "the font Calibri or Carlito")
    calc.open(path)
    calc.save(pdf := path.with_suffix(".pdf"), copy=True)
    return of_pdf(pdf)


def of_pdf(path):
    document = pypdfium2.PdfDocument(path.read_bytes())
    return [_read(number, page) for number, page in enumerate(document, 1)]


def faults(pages):
    return [fault for page in pages for fault in page.faults]


def _read(number, page):
    letters = page.get_textpage()
    text = letters.get_text_range()
    # Calc shrinks the footer with the page, and its size is the same on every sheet.
    footer = [found.end() - 1 for found in _FOOTER.finditer(text)][-1]
    scale = pypdfium2.raw.FPDFText_GetFontSize(letters, footer) / _FOOTER_POINTS
    body = page.render(grayscale=True, crop=(0, _BOTTOM, 0, _TOP)).to_numpy()
    inked = np.flatnonzero((body.reshape(len(body), -1) < 250).any(axis=1))
    return Page(number, text, round(scale, 2), int(inked.max(initial=0)) / len(body))


@cache
def _has_calibris_widths():
    """A column's width is counted in that font's digits, so another font gives another scale."""
    if not shutil.which("fc-match"):
        return True
    match = subprocess.run(["fc-match", "Calibri"], capture_output=True, text=True).stdout
    return "Calibri" in match or "Carlito" in match
