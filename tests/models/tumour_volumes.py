"""The glioblastoma model in three dimensions, its labels, outlines and scores, against NumPy and SciPy.

usage: tumour_volumes.py BBILO, from the top of the project
"""

import csv
import json
import re
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path
from typing import Any

import nibabel as nib
import numpy as np
from grown_tumours import Array, distances, grow, labelled, matter
from numpy.typing import NDArray
from scipy import ndimage

PROGRAM = sys.argv.pop(1)
RECOMMENDED = Path("configs/glioblastoma.toml").read_text()
OUTLINE = RECOMMENDED[RECOMMENDED.index("[parameters]"):]
PAPER = Path("configs/paper/example2_twin.toml").read_text()
VOXELS = PAPER[PAPER.index("[parameters]"):PAPER.index("[solver]")]
Labels = NDArray[np.uint8]


def small_brain(shape: tuple[int, int, int], spacing: float) -> Labels:
    """White matter in a shell of grey, with a ventricle. No plane of it mirrors another."""
    x, y, z = (spacing * (i - (n - 1) / 2) for i, n in zip(np.indices(shape), shape))
    radius = np.sqrt((x / shape[0]) ** 2 + (y / shape[1]) ** 2 + (z / shape[2]) ** 2) * 2 / spacing
    ventricle = np.hypot(x - 9, z - 3) + abs(y) / 4 < 4
    return np.select([radius > 1.1, ventricle, radius + (y + z) / 150 > 0.8], [0, 1, 2], 3).astype(np.uint8)


class Case(unittest.TestCase):
    def setUp(self) -> None:
        self.folder = Path(tempfile.mkdtemp())
        self.addCleanup(shutil.rmtree, self.folder)

    def bbilo(self, *words: str, status: int = 0) -> str:
        done = subprocess.run([PROGRAM, *words], cwd=self.folder, capture_output=True, text=True)
        self.assertEqual(done.returncode, status, done.stdout + done.stderr)
        return done.stdout + done.stderr

    def prepare(self, model: str, problem: str, zooms: tuple[float, ...], **images: Labels) -> None:
        for name, data in images.items():
            nib.save(nib.Nifti1Image(data, np.diag([*zooms, 1])), self.folder / f"{name}.nii.gz")
            model += f'\n{name} = "{name}.nii.gz"'
        (self.folder / "e.toml").write_text(f'[model]\ntype = "glioblastoma"\n{model}\n{problem}')

    def summary(self, *settings: str) -> Any:
        flags = [word for setting in settings for word in ("--set", setting)]
        self.bbilo("run", "e.toml", "--out", "run", "--force", "--threads", "1", *flags)
        return json.loads((self.folder / "run/summary.json").read_text())

    def output(self, name: str) -> Array:
        return np.asarray(nib.load(self.folder / f"run/outputs/{name}.nii.gz").get_fdata())

    def column(self, file: str, name: str) -> Array:
        lines = [line for line in (self.folder / file).read_text().splitlines() if line[0] != "#"]
        return np.array([float(row[name]) for row in csv.DictReader(lines)])

    def density(self, places: Array) -> Array:
        """At D = rho = 1."""
        np.savetxt(self.folder / "at.csv", places, delimiter=",", header="x,y,z", comments="")
        exact = 'data=[{ file = "at.csv", at = { t = 1 }, likelihood = "seen ~ normal(u, 1e-4*(u_wt + u_tc))" }]'
        at = [word for value in ["D=1", "rho=1", "u_wt=0.3", "u_tc=0.6"] for word in ("--at", value)]
        self.bbilo("simulate", "e.toml", "--set", exact, *at, "--out", "seen.csv")
        return self.column("seen.csv", "seen")


class Volumes(Case):
    def test_cubes_start_from_the_first_corner_of_the_file(self) -> None:
        tissue = small_brain((33, 30, 27), 1)
        tumour = labelled(*(distances(tissue.shape, 1, (13, 16, 12)) < radius for radius in (7, 4)))
        tumour[tissue < 2] = 0
        model = "dimensions = 3\nvoxel = 2\norigin = [13, 16, 12]\nD_bar = 9\nrho_bar = 6"
        self.prepare(model, VOXELS, (-1, 1, -1), tissue=tissue, segmentation=tumour)

        def cubes(image: Array) -> Array:
            padded = np.pad(1.0 * image, [(0, size % 2) for size in image.shape], "edge")
            return np.asarray(padded.reshape(17, 2, 15, 2, 14, 2).mean((1, 3, 5)))

        white, grey = map(cubes, matter(tissue, 1))
        expected = grow(white, grey, 2, (6.25, 7.75, 5.75), 9, 6)
        cells = np.argwhere(expected > 0.02)[::7]
        np.testing.assert_allclose(self.density((2 * cells + 0.5) * [-1, 1, -1]), expected[*cells.T], atol=1e-3)
        rows = cubes(tissue > 1) >= 0.5
        checked = self.bbilo("check", "e.toml")
        self.assertIn(f"on {rows.sum()} of {rows.sum()} rows", checked)
        self.assertAlmostEqual(float(re.findall(r"\n  wt +\S+ +(\S+)", checked)[0]), cubes(tumour > 0)[rows].mean(), 6)

    def test_round_scales_grow_a_ball_of_that_size(self) -> None:
        radius = distances((61, 61, 61), 1, (30, 30, 30))
        self.prepare("dimensions = 3", VOXELS, (1, 1, 1), tissue=np.full(radius.shape, 3, np.uint8),
                     segmentation=labelled(radius < 14.5, radius < 9.5))
        np.testing.assert_allclose(self.density(np.array([[39.5, 30, 30], [30, 30, 15.5]])), [0.7, 0.3], atol=0.02)

    def test_a_run_gives_the_truth_whole_maps_and_scores(self) -> None:
        tissue = small_brain((30, 34, 28), 2)
        origin = (12, 18, 13)
        u = grow(*matter(tissue, 2), 2, origin, 14, 8) * (tissue > 1)
        later = np.uint8(3) * (distances(tissue.shape, 2, (12, 31, 15)) < 7)
        tumour = labelled(u > 0.3, u > 0.6)
        self.prepare(f"dimensions = 3\norigin = {list(origin)}\nscales = 'fitted'", OUTLINE, (2, 2, 2),
                     tissue=tissue, segmentation=tumour, recurrence=later)
        summary = self.summary("solver.type=bilo", "sampler.chains=2", "sampler.draws=150")
        self.assertLess(summary["audit"]["shift_sd"], 0.1)
        for name, truth in {"D": 14, "rho": 8}.items():
            unit = float(re.findall(name + r"_bar = ([\d.]+)", " ".join(summary["notes"]))[0])
            self.assertAlmostEqual(unit / truth, 1, delta=0.1)
            self.assertLess(summary["parameters"][name]["q5"], truth / unit)
            self.assertGreater(summary["parameters"][name]["q95"], truth / unit)
        mean = self.output("density_mean")
        self.assertLess(abs(mean - u).max(), 0.08)

        scores = summary["scores"]
        nearness = np.where(tissue > 1, distances(tissue.shape, 2, origin), np.inf)
        for name, seen in {"wt": tumour > 0, "tc": tumour == 1}.items():
            ball = nearness <= np.sort(nearness, None)[seen.sum() - 1]
            for key, region, slack in (("", self.output(f"map_{name}") > 0, 1e-6), ("_ball", ball, 0.02)):
                dice = 2 * (region & seen).sum() / (region.sum() + seen.sum())
                self.assertAlmostEqual(scores[f"dice_{name}{key}"], dice, delta=slack)
        standard, own = self.output("margin_standard") > 0, self.output("margin_model") > 0
        np.testing.assert_array_equal(standard, (ndimage.distance_transform_edt(tumour != 1, 2) <= 15) & (tissue > 1))
        self.assertEqual(own.sum(), standard.sum())
        self.assertGreaterEqual(mean[own].min(), mean[~own].max())
        self.assertTrue(0.1 < scores["recurrence_in_margin"] < 0.9)
        self.assertAlmostEqual(scores["recurrence_in_margin"], standard[later > 0].mean())
        self.assertAlmostEqual(scores["recurrence_in_model"], own[later > 0].mean())
        self.assertNotIn("independent_voxels", [finding["code"] for finding in summary["findings"]])
        page = (self.folder / "run/report.html").read_text()
        for words in ("axial", "coronal", "sagittal", "WT, ball", "later core", "not a medical device"):
            self.assertIn(words, page)

    def test_a_large_basis_is_made_again_on_resuming(self) -> None:
        tissue = np.asarray(nib.load("configs/data/brain_tissue.nii.gz").dataobj)
        u = grow(*matter(tissue[:, :, 1], 1), 1, (108, 118), 90, 7)
        tumour = np.stack([labelled(u > 0.3, u > 0.6)] * 3, -1) * (tissue > 1)
        model = "origin = [108, 118]\nD_bar = 90\nrho_bar = 7"
        self.prepare(model, VOXELS, (1, 1, 2), tissue=tissue, segmentation=tumour)
        settings = ("solver.type=bilo", "solver.audit=false", "sampler.chains=1", "sampler.warmup=50",
                    "sampler.search=1")
        expected = self.summary(*settings, "sampler.draws=120")
        self.assertLess(sum(file.stat().st_size for file in (self.folder / "run").glob("*.h5")), 5e6)
        self.assertIn("independent_voxels", [finding["code"] for finding in expected["findings"]])
        self.summary(*settings, "sampler.draws=100")
        self.bbilo("resume", "run", "--draws", "120")
        resumed = json.loads((self.folder / "run/summary.json").read_text())
        for name, entry in expected["parameters"].items():
            self.assertAlmostEqual(resumed["parameters"][name]["mean"], entry["mean"], delta=1e-4 * entry["sd"])


class Reading(Case):
    RADIUS = distances((41, 41, 41), 1, (20, 20, 20))
    TISSUE = np.full(RADIUS.shape, 3, np.uint8)

    def check(self, inner: int, middle: int, outer: int, model: str, problem: str = VOXELS, status: int = 0) -> str:
        tumour = np.select([self.RADIUS < radius for radius in (4, 8, 13)], [inner, middle, outer]).astype(np.uint8)
        self.prepare(model, problem, (1, 1, 1), tissue=self.TISSUE, segmentation=tumour)
        return self.bbilo("check", "e.toml", status=status)

    def test_each_convention_reads_the_same_tumour(self) -> None:
        expected = self.check(1, 4, 2, "")
        self.assertIn(f"label 1 is core ({(self.RADIUS < 4).sum() / 1000:.4g} ml)", expected)
        self.assertEqual(len(re.findall(r"\n  (?:wt|tc) +0 .*", expected)), 2)
        for *numbers, labels in [(1, 3, 2, '"brats2024"'), (1, 4, 3, '"gliodil"'), (2, 3, 1, '"decathlon"'),
                                 (200, 9, 7, "{ oedema = [7], core = [9, 200] }")]:
            with self.subTest(labels):
                checked = self.check(*numbers, f"labels = {labels}")
                self.assertNotIn("warning", checked)
                self.assertEqual(*(re.findall(r"\n  (?:wt|tc) +0 .*", text) for text in (checked, expected)))

    def test_ignored_voxels_give_no_rows(self) -> None:
        rows = (self.RADIUS >= 4).sum()
        self.assertIn(f"on {rows} of {rows} rows", self.check(4, 3, 2, 'labels = "brats2024"\ndimensions = 3'))

    def test_a_misreading_is_pointed_out(self) -> None:
        for *numbers, words in [(2, 2, 1, "the core surrounds the oedema"), (2, 3, 1, "the core surrounds the oedema"),
                                (1, 4, 3, "next to no oedema"), (4, 3, 2, "both 3 and 4")]:
            with self.subTest(numbers):
                self.assertRegex(self.check(*numbers, ""), "warning: .*" + words)

    def test_bad_settings_are_refused(self) -> None:
        for model, words in {
            'labels = "decathlon"': "unknown label 4",
            'labels = "gliodill"': "did you mean 'gliodil'",
            "labels = { oedema = [2], core = [1, 2, 4] }": "2 both as oedema and as core",
            "labels = { oedema = [2], core = [0, 1] }": "0, which is no label",
            "labels = { oedema = [1, 2, 4] }": "names no core",
            "labels = { edema = [2], core = [1, 4] }": "unknown key 'edema'",
            "dimensions = 3\norigin = [20, 20]": "three voxel indices",
            "dimensions = 3\nvoxel = 0.1": "68 million cells",
        }.items():
            with self.subTest(model):
                self.assertRegex(self.check(1, 4, 2, model, status=2), r"(e.toml:\d+|segmentation.nii.gz).*" + words)

    def test_an_outline_gives_its_radius_and_its_misfit(self) -> None:
        def figures(checked: str) -> list[float]:
            return [float(re.findall(rf"\n  {name} +(\S+)", checked)[0]) for name in ("r_wt", "r_tc", "se_wt")]

        for dimensions in (2, 3):
            centred = figures(self.check(1, 4, 2, f"dimensions = {dimensions}", OUTLINE))
            np.testing.assert_allclose(centred, [13, 8, 0], atol=0.2)
        # About an origin that is 4 mm off, the radius swings by 4 cos(angle).
        off_centre = figures(self.check(1, 4, 2, "origin = [24, 20]", OUTLINE))
        np.testing.assert_allclose(off_centre, [13, 8, 4 / np.sqrt(2 * 7)], atol=0.2)


unittest.main()
