bbilo_add_plugin(reference
    band.cpp polynomials.cpp spline.cpp space.cpp form.cpp blocks.cpp equations.cpp equations_setup.cpp stepper.cpp start.cpp
    readout.cpp march.cpp steps.cpp mesh.cpp peaks.cpp sighting.cpp survey.cpp refiner.cpp spline_solver.cpp reference.cpp
    lattice/tiling.cpp lattice/lines.cpp lattice/derivatives.cpp lattice/history.cpp lattice/solver.cpp)
# The loops over a step's stages have a known length, and are meant to be unrolled in full.
target_compile_options(reference PRIVATE $<$<CXX_COMPILER_ID:GNU>:-fpeel-loops>)
