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
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "cmake, g++, slurm-client")
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION "Samples the posterior of the unknowns in an ODE or a PDE, from a short TOML file.")
if(NOT BBILO_PORTABLE)
    set(CPACK_DEBIAN_PACKAGE_VERSION ${PROJECT_VERSION}+native)
    string(APPEND CPACK_DEBIAN_PACKAGE_DESCRIPTION "\nThis build runs only on processors like the one that built it.")
endif()
include(CPack)
