"""The glioblastoma model, with nibabel as the other reader and writer of NIfTI.

usage: tumour.py BBILO, from the top of the project
"""

import csv
import gzip
import json
import shutil
import struct
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

import nibabel as nib
import numpy as np

PROGRAM = sys.argv.pop(1)
TISSUE = nib.load("configs/data/small_brain_tissue.nii.gz")
TUMOUR = nib.load("configs/data/small_brain_tumour.nii.gz")
LABELS = np.asarray(TUMOUR.dataobj)
SPEC = Path("configs/paper/example2_twin.toml").read_text()
PROBLEM = SPEC[SPEC.index("[parameters]"):SPEC.index("[solver]")]
SCALES = "D_bar = 10\nrho_bar = 5\n"
LABELLED = 'tissue = "tissue.nii.gz"\nsegmentation = "tumour.nii.gz"\n'


def turned(image, orientation):
    return image.as_reoriented(np.array(orientation))


def like(data, affine=TUMOUR.affine):
    return nib.Nifti1Image(data, affine, dtype=data.dtype)


class Tumour(unittest.TestCase):
    def setUp(self):
        self.folder = Path(tempfile.mkdtemp(prefix="bbilo é "))
        self.addCleanup(shutil.rmtree, self.folder)

    def bbilo(self, *words):
        return subprocess.run([PROGRAM, *words], cwd=self.folder, capture_output=True, text=True)

    def prepare(self, tissue=TISSUE, tumour=TUMOUR, model=LABELLED + SCALES):
        for name, image in {"tissue.nii.gz": tissue, "tumour.nii.gz": tumour}.items():
            if isinstance(image, bytes):
                (self.folder / name).write_bytes(image)
            else:
                nib.save(image, self.folder / name)
        (self.folder / "e.toml").write_text('[model]\ntype = "glioblastoma"\n' + model + PROBLEM)

    def summary(self, *settings):
        flags = [word for setting in settings for word in ("--set", setting)]
        result = self.bbilo("run", "e.toml", "--out", "run", "--force", *flags)
        self.assertEqual(result.returncode, 0, result.stdout + result.stderr)
        return json.loads((self.folder / "run/summary.json").read_text())

    def means(self):
        return [entry["mean"] for entry in self.summary("sampler.type=map")["parameters"].values()]

    def output(self, name):
        return nib.load(self.folder / f"run/outputs/{name}.nii.gz")

    def assert_overlays(self, scan):
        region = self.output("map_wt")
        self.assertEqual(region.shape, scan.shape)
        np.testing.assert_allclose(region.affine, scan.affine, atol=1e-4)
        ours, theirs = region.get_fdata() > 0, scan.get_fdata() > 0.5
        self.assertGreater((ours & theirs).sum() / ours.sum(), 0.97)
        self.assertGreater(ours.sum(), 0.3 * theirs.sum())  # One slice of three

    def test_both_solvers_find_what_grew_the_tumour(self):
        self.prepare(model=LABELLED + SCALES + "origin = [6, 7]\n")
        exact = self.summary("solver.type=reference", "sampler.type=map")["parameters"]
        summary = self.summary("solver.type=bilo", "sampler.search=4")
        for name, truth in {"D": 1.2, "rho": 0.9, "u_wt": 0.3, "u_tc": 0.6}.items():
            entry = summary["parameters"][name]
            self.assertLess(abs(entry["mean"] - truth), 2.5 * entry["sd"])
            self.assertLess(abs(entry["mean"] - exact[name]["mean"]), 0.5 * entry["sd"])
        self.assertLess(summary["audit"]["shift_sd"], 0.1)
        self.assertLess(summary["lower_level"]["reference_solves"], 200)
        self.assertGreater(min(summary["scores"]["dice_wt"], summary["scores"]["dice_tc"]), 0.97)

        mean, sds, margin = (self.output(name).get_fdata() for name in ("density_mean", "density_sd", "infiltration"))
        self.assertTrue((margin[mean > 0.1] == 1).all())
        # Cantelli's inequality bounds the share of any draws that lie across 1% from their mean.
        across = np.where(mean < 0.01, margin, 1 - margin)
        self.assertTrue((across <= sds**2 / (sds**2 + (mean - 0.01) ** 2)).all())
        x, y, _ = nib.affines.apply_affine(TUMOUR.affine, [5, 9, 1])
        (self.folder / "at.csv").write_text(f"x,y,t\n{x},{y},1\n")
        self.assertEqual(self.bbilo("predict", "run", "--of=u", "--points=at.csv", "--out=u.csv").returncode, 0)
        row = next(csv.DictReader((self.folder / "u.csv").read_text().splitlines()))
        sd = sds[5, 9, 1]
        self.assertAlmostEqual(float(row["mean"]), mean[5, 9, 1], delta=0.3 * sd)
        self.assertAlmostEqual(float(row["sd"]), sd, delta=0.3 * sd)

    def test_the_way_a_scan_was_saved_changes_nothing(self):
        self.prepare()
        expected = self.means()
        scaled = like(LABELS.astype(np.float32))
        scaled.set_data_dtype(np.int16)  # nibabel then sets the scaling fields
        by_qform = turned(TUMOUR, [[1, -1], [0, 1], [2, 1]])
        by_qform.set_qform(by_qform.affine, 1)
        by_qform.set_sform(None, 0)
        big_endian = nib.Nifti1Image(LABELS, TUMOUR.affine, TUMOUR.header.as_byteswapped(">"), dtype=">i4")
        halved = np.diag([0.5, 0.5, 1, 1])
        halved[:2, 3] = -0.25
        finer = like(LABELS.repeat(2, 0).repeat(2, 1), TUMOUR.affine @ halved)
        variants = {
            "flipped": (TISSUE, turned(TUMOUR, [[0, -1], [1, -1], [2, -1]])),
            "permuted": (turned(TISSUE, [[2, 1], [0, -1], [1, 1]]), turned(TUMOUR, [[1, 1], [2, 1], [0, -1]])),
            "floats": (like(TISSUE.get_fdata()), like(LABELS.astype(np.float32))),
            "scaled": (TISSUE, scaled),
            "qform": (TISSUE, by_qform),
            "big-endian": (TISSUE, big_endian),
            "NIfTI-2": (TISSUE, nib.Nifti2Image(LABELS, TUMOUR.affine)),
            "finer": (TISSUE, finer),
        }
        for name, (tissue, tumour) in variants.items():
            with self.subTest(name):
                self.prepare(tissue, tumour)
                np.testing.assert_allclose(self.means(), expected, rtol=1e-4)
                self.assert_overlays(nib.load(self.folder / "tumour.nii.gz"))
        with self.subTest("probability maps, not compressed"):
            for name, label in {"grey": 2, "white": 3}.items():
                nib.save(like((TISSUE.get_fdata() == label).astype(np.float32)), self.folder / f"{name}.nii")
            self.prepare(model='grey = "grey.nii"\nwhite = "white.nii"\nsegmentation = "tumour.nii.gz"\n' + SCALES)
            np.testing.assert_allclose(self.means(), expected, rtol=1e-4)

    def test_the_automatic_scales_grow_a_round_tumour_of_that_size(self):
        radius = np.hypot(*(np.indices((121, 121, 1))[:2] - 60))
        tumour = np.select([radius < 14.5, radius < 24.5], [1, 2]).astype(np.uint8)
        self.prepare(like(np.full_like(tumour, 3), np.eye(4)), like(tumour, np.eye(4)), LABELLED)
        self.assertIn("slice = 0, origin = [60, 60], D_bar = ", self.bbilo("check", "e.toml").stderr)
        (self.folder / "at.csv").write_text("x,y,t\n74.5,60,1\n60,35.5,1\n")
        exact = 'data=[{ file = "at.csv", likelihood = "seen ~ normal(u, 1e-3*(u_wt + u_tc))" }]'
        at = [word for value in ["D=1", "rho=1", "u_wt=0.3", "u_tc=0.6"] for word in ("--at", value)]
        result = self.bbilo("simulate", "e.toml", "--set", exact, *at, "--out", "seen.csv")
        self.assertEqual(result.returncode, 0, result.stderr)
        lines = [line for line in (self.folder / "seen.csv").read_text().splitlines() if line[0] != "#"]
        np.testing.assert_allclose([float(row["seen"]) for row in csv.DictReader(lines)], [0.7, 0.3], atol=0.015)

    def test_a_bad_scan_gets_a_clear_message(self):
        whole = TUMOUR.to_bytes()
        far = TUMOUR.affine + np.eye(4, k=3) * 500
        scans = {
            "is empty": like(0 * LABELS),
            "no tumour core": like(np.uint8(2) * (LABELS > 0)),
            "do not overlap": like(LABELS, far),
            "unknown label 14": like(7 * LABELS),
            "4D": like(np.stack([LABELS, LABELS], -1)),
            "truncated or damaged": gzip.compress(whole[:-100]),
            "truncated": gzip.compress(whole)[:-12],
            "not a NIfTI image": b"x,y\n1,2\n",
            "claims a size of 30000 x 30000 x 30000": whole[:42] + struct.pack("<3h", *[30000] * 3) + whole[48:],
        }
        for message, scan in scans.items():
            with self.subTest(message):
                self.prepare(tumour=scan)
                result = self.bbilo("run", "e.toml", "--out", "run")
                self.assertEqual(result.returncode, 2)
                self.assertRegex(result.stderr, "^[^\n]*tumour.nii.gz.*" + message)
                self.assertFalse((self.folder / "run").exists())


unittest.main()
