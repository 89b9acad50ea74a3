cmake_minimum_required(VERSION 3.25)
project(bbilo VERSION 0.1.0 DESCRIPTION "Bayesian inference for differential equations" LANGUAGES C CXX)

option(BBILO_PORTABLE "Build for any machine of this architecture, not tuned to this one" OFF)
option(BBILO_WERROR "Treat warnings as errors" OFF)
option(BBILO_TESTS "Configure the tests" ON)
option(BBILO_FUZZ "Link the libFuzzer targets; needs Clang" OFF)

include(cmake/Options.cmake)
include(cmake/Dependencies.cmake)
include(cmake/AddPlugin.cmake)
include(cmake/Embed.cmake)

add_subdirectory(framework)
add_subdirectory(pde_models)
add_subdirectory(architectures)
add_subdirectory(samplers)
add_subdirectory(plugins)
include(cmake/Install.cmake)  # Before the tests add plugins of their own
include(cmake/Portable.cmake)
include(cmake/Package.cmake)

if(BBILO_TESTS)
    enable_testing()
    add_subdirectory(tests)
endif()
