#!/usr/bin/env bash
# Holds the quick acceptance cases to their reference posteriors. They are outside data, kept beside the project.
set -euo pipefail
cases=../shared/cases
if [[ ! -x $cases/check ]]; then
    echo "skipped: $cases is absent"
    exit 77
fi
for case in nonlinear_poisson reaction_chain heat_flux scratch_assay lynx_hare point_process; do
    for solver in auto bilo reference; do
        "$cases/check" "$cases/$case" --bbilo "$1" --set "solver.type=$solver"
    done
done
for case in layered_wall pumping_test robertson dose_pulses l_shape disc_inclusion kirsch_plate bracket; do
    for solver in bilo reference; do
        "$cases/check" "$cases/$case" --bbilo "$1" --set "solver.type=$solver"
    done
done
for case in lynx_hare_cold fitzhugh_nagumo elastography two_modes \
    multi_dose theophylline cholera_incidence sorption slug_test melting_front diffusivity_curve matern_source; do
    "$cases/check" "$cases/$case" --bbilo "$1"
done
