"""The report, in headless Chromium."""

import shutil

import numpy as np
from astropy.io import fits
from common import ROOT, Case, clustered
from playwright.sync_api import sync_playwright

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


class Report(Case):
    @classmethod
    def setUpClass(cls):
        chromium = cls.enterClassContext(sync_playwright()).chromium
        cls.browser = chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        cls.addClassCleanup(cls.browser.close)

    def show(self, name, flags, pictures, command="phew"):
        """Opens the report, which must raise no error and ask for no other file."""
        self.call(command, name, flags=flags)
        page, problems = self.browser.new_page(), []
        self.addCleanup(lambda: self.assertEqual(problems, []))
        page.on("console", lambda message: problems.append(message.text))
        page.on("pageerror", problems.append)
        page.on(
            "request", lambda sent: sent.url.endswith("report.html") or problems.append(sent.url)
        )
        page.goto((self.out / "report.html").as_uri())
        widths = page.eval_on_selector_all("img", "all => all.map(image => image.naturalWidth)")
        self.assertEqual([width > 0 for width in widths], [True] * pictures)
        return page

    def test_headings_sort_by_number(self):
        page = self.show(ROOT / "samples/cloud", "--threshold 1 --saddle 3", 3)
        rows = self.rows()

        def ids_after_click(name):
            page.get_by_role("button", name=name).first.click()
            return [int(text) for text in page.locator("td:first-child").all_inner_texts()]

        by_peak = rows["id"][np.argsort(rows["relevance"])].tolist()
        self.assertEqual(ids_after_click("relevance"), by_peak)
        self.assertEqual(ids_after_click("relevance"), by_peak[::-1])
        self.assertEqual(ids_after_click("id"), list(range(1, 18)))
        trees = page.locator("figcaption", has_text="Halo")
        self.assertEqual(trees.count(), (self.rows("halos.csv")["clumps"] > 1).sum())

    def test_names_and_header_text_stay_text(self):
        name, unit = "<img src=x onerror=alert(1)>&amp;.fits", "</dd><script>oops()</script>"
        image = fits.ImageHDU(np.random.default_rng(1).normal(size=(30, 50)), name="<B>")
        image.header["BUNIT"] = unit
        image.writeto(self.folder / name)
        page = self.show(name, "--threshold -1 --prominence 1 --saddle 0", 1)
        self.assertEqual(page.locator("h1").inner_text(), f"Clumps in {name}")
        self.assertIn(unit, page.locator("dl").inner_text())
        self.assertEqual(page.locator("b").count(), 0)

    def test_the_halo_finders_have_one_too(self):
        np.save(self.folder / "a.npy", clustered(5000))
        for command in ("fof", "isoden"):
            page = self.show("a.npy", "--box-size 1", 3, command)
            self.assertGreater(page.locator("tbody tr").count(), 3)

    def test_many_clumps_or_none(self):
        np.save(self.folder / "a.npy", np.random.default_rng(1).random((700, 700)))
        page = self.show("a.npy", "--threshold 0.5 --relevance 1 --saddle 0.6", 1)
        self.assertEqual(page.locator("tbody tr").count(), 1000)
        self.assertLess((self.out / "report.html").stat().st_size, 1_500_000)
        np.save(self.folder / "a.npy", clustered(2000))
        self.assertEqual(
            self.show("a.npy", "--threshold 1e30 --open", 3).locator("table").count(), 0
        )
