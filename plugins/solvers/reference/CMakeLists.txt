bbilo_add_plugin(reference
    band.cpp polynomials.cpp spline.cpp space.cpp axis.cpp form.cpp blocks.cpp divergence.cpp equations.cpp
    equations_setup.cpp stepper.cpp start.cpp restart.cpp readout.cpp observation.cpp step_control.cpp march.cpp
    march_steady.cpp march_adaptive.cpp forward_map.cpp steps.cpp mesh.cpp grid_error.cpp refiner.cpp
    refiner_switches.cpp saved_plan.cpp spline_solver.cpp reference.cpp
    lattice/tiling.cpp lattice/lines.cpp lattice/derivatives.cpp lattice/history.cpp lattice/solver.cpp)
# The loops over a step's stages have a known length, and are meant to be unrolled in full.
target_compile_options(reference PRIVATE $<$<CXX_COMPILER_ID:GNU>:-fpeel-loops>)
