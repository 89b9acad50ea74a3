# `cpack` makes a Debian package of the installed tree. dpkg-shlibdeps finds what it depends on.
set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The bbilo developers" CACHE STRING "The package's maintainer")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
# Any OpenBLAS has the symbols, but the library is bound to the OpenMP one, which obeys a limit on its threads.
# Gmsh is run as a program, to mesh shapes.
set(CPACK_DEBIAN_PACKAGE_DEPENDS "libopenblas0-openmp, gmsh")
# The Python package's own, and the scripts that make and remove its bytecode.
string(APPEND CPACK_DEBIAN_PACKAGE_DEPENDS ", python3 (>= 3.10), python3-netcdf4, python3-numpy, python3-pandas, python3-xarray")
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${PROJECT_SOURCE_DIR}/packaging/postinst ${PROJECT_SOURCE_DIR}/packaging/prerm)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "cmake, g++, slurm-client")
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION "Samples the posterior of the unknowns in an ODE or a PDE, from a short TOML file.")
if(NOT BBILO_PORTABLE)
    set(CPACK_DEBIAN_PACKAGE_VERSION ${PROJECT_VERSION}+native)
    string(APPEND CPACK_DEBIAN_PACKAGE_DESCRIPTION "\nThis build runs only on processors like the one that built it.")
endif()
include(CPack)
