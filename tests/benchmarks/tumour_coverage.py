#!/usr/bin/python3
"""How often the tumour model's 90% intervals hold the truth, where the outlines are off by 1 to 2 mm.

Run it from the top of the project. Each tumour grows in a slice of the phantom brain, from a random place and with
random rates. Its thresholds are drawn from the priors of configs/glioblastoma.toml. It is then fitted by that spec, and
by the same with the paper's likelihood. The exit status is 1 if the first covers D or rho under 80% of the time.
"""

import argparse
import json
import re
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import nibabel as nib
import numpy as np
from scipy import ndimage

sys.dont_write_bytecode = True
sys.path.insert(0, "tests/models")
from grown_tumours import grow, labelled, matter, misdrawn  # noqa: E402

RECOMMENDED = Path("configs/glioblastoma.toml").read_text()
PAPER = Path("configs/paper/example2.toml").read_text()
SPECS = {
    "recommended": RECOMMENDED[RECOMMENDED.index("[parameters]"):],
    "paper": RECOMMENDED[RECOMMENDED.index("[parameters]"):RECOMMENDED.index("[[data]]")]
    + PAPER[PAPER.index("[[data]]"):PAPER.index("[solver]")],
}
QUICK = "[sampler]\nchains = 2\ntarget_ess = 200\n[solver]\ntype = 'bilo'\naudit = false\n"


@dataclass
class Truth:
    origin: tuple[int, ...]
    rates: dict[str, float]


def simulate(tissue: nib.Nifti1Image, level: int, seed: int, folder: Path) -> Truth:
    random = np.random.default_rng(seed)
    labels = np.asarray(tissue.dataobj)[:, :, level].astype(np.uint8)
    spacing = float(tissue.header.get_zooms()[0])
    origin = tuple(int(i) for i in random.choice(np.argwhere(ndimage.binary_erosion(labels == 3, iterations=2))))
    rates = {"D": float(np.exp(random.uniform(np.log(20), np.log(80)))), "rho": random.uniform(6.5, 9)}
    u = grow(*matter(labels, spacing), spacing, origin, rates["D"], rates["rho"])
    size, length = random.uniform(1, 2), random.uniform(4, 15)
    whole, core = (misdrawn(u > random.normal(mean, 0.05), spacing, size, length, random) for mean in (0.3, 0.6))
    tumour = np.zeros(tissue.shape, np.uint8)
    tumour[:, :, level] = labelled(whole, core) * (labels > 1)
    nib.save(nib.Nifti1Image(tumour, tissue.affine), folder / "tumour.nii.gz")
    return Truth(origin, rates)


def fit(bbilo: str, model: str, problem: str, truth: Truth, folder: Path) -> dict[str, tuple[bool, float, float]]:
    """For each rate: whether its interval holds the truth, its mean over the truth, and its error in sds."""
    (folder / "e.toml").write_text(model + problem + QUICK)
    words = [bbilo, "run", "e.toml", "--out", "run", "--force", "--threads", "1", "--max-seconds", "300"]
    done = subprocess.run(words, cwd=folder, capture_output=True, text=True)
    if not (folder / "run/summary.json").exists():
        sys.exit(done.stderr)
    summary = json.loads((folder / "run/summary.json").read_text())
    found = {}
    for name, value in truth.rates.items():
        own = value / float(re.findall(name + r"_bar = ([\d.e+]+)", " ".join(summary["notes"]))[0])
        entry = summary["parameters"][name]
        found[name] = (entry["q5"] <= own <= entry["q95"], entry["mean"] / own, (entry["mean"] - own) / entry["sd"])
    return found


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bbilo", default="build/bin/bbilo")
    parser.add_argument("--tumours", type=int, default=30)
    parser.add_argument("--seed", type=int, default=0, help="of the first tumour")
    parser.add_argument("--tissue", type=Path, default=Path("configs/data/brain_tissue.nii.gz"))
    parser.add_argument("--slice", type=int, default=1)
    parser.add_argument("--known-origin", action="store_true", help="give the true origin, in place of the centroid")
    parser.add_argument("--only", choices=SPECS)
    options = parser.parse_args()
    tissue = nib.Nifti1Image.from_filename(options.tissue)
    fits: dict[str, list[dict[str, tuple[bool, float, float]]]] = {n: [] for n in SPECS if options.only in (None, n)}
    for seed in range(options.seed, options.seed + options.tumours):
        with tempfile.TemporaryDirectory() as scratch:
            truth = simulate(tissue, options.slice, seed, Path(scratch))
            model = f"[model]\ntype = 'glioblastoma'\ntissue = '{options.tissue.resolve()}'\n"
            model += "segmentation = 'tumour.nii.gz'\nscales = 'fitted'\n"
            model += f"origin = {list(truth.origin)}\n" if options.known_origin else ""
            for name, rows in fits.items():
                rows.append(fit(str(Path(options.bbilo).resolve()), model, SPECS[name], truth, Path(scratch)))
                print(seed, name, *(f"{k} x{v[1]:.2f} ({v[2]:+.1f} sd)" for k, v in rows[-1].items()), flush=True)

    print("\n| likelihood | rate | covered | median of mean / truth | root mean square error, in sds |")
    print("|---|---|---|---|---|")
    for name, rows in fits.items():
        for rate in ("D", "rho"):
            covered, ratios, errors = np.array([row[rate] for row in rows]).T
            print(f"| {name} | {rate} | {covered.sum():.0f} of {len(rows)} | {np.median(ratios):.2f} | "
                  f"{np.sqrt(np.mean(errors**2)):.1f} |")
    rows = fits.get("recommended", [])
    return int(any(sum(row[rate][0] for row in rows) < 0.8 * len(rows) for rate in ("D", "rho")))


if __name__ == "__main__":
    sys.exit(main())
