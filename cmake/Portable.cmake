# A portable build holds its library and plugins again for each level of x86-64, in lib/glibc-hwcaps/LEVEL/. glibc's
# loader takes the best library that the processor can run, and that library takes the plugins beside it.
if(NOT BBILO_PORTABLE OR BBILO_LEVEL OR NOT CMAKE_SYSTEM_PROCESSOR STREQUAL "x86_64")
    return()
endif()
include(ExternalProject)

set(BBILO_LEVELS x86-64-v3 CACHE STRING "The levels of x86-64 that a portable build adds to the baseline")
set(inherited)
foreach(name CMAKE_BUILD_TYPE CMAKE_C_COMPILER CMAKE_CXX_COMPILER CMAKE_CXX_FLAGS CMAKE_PREFIX_PATH Torch_DIR BBILO_WERROR)
    string(REPLACE ";" "|" value "${${name}}")
    list(APPEND inherited "-D${name}=${value}")
endforeach()

# One level at a time, and after the baseline, since each runs its own set of compilers.
set(previous bbilo libraries)
foreach(level IN LISTS BBILO_LEVELS)
    set(folder ${PROJECT_BINARY_DIR}/levels/${level})
    ExternalProject_Add(${level}
        SOURCE_DIR ${PROJECT_SOURCE_DIR} PREFIX ${PROJECT_BINARY_DIR}/levels BINARY_DIR ${folder}
        LIST_SEPARATOR | CMAKE_ARGS ${inherited} -DBBILO_LEVEL=${level} -DBBILO_TESTS=OFF --log-level=WARNING
        BUILD_COMMAND ${CMAKE_COMMAND} --build . --target libraries BUILD_ALWAYS ON USES_TERMINAL_BUILD ON
        INSTALL_COMMAND ${CMAKE_COMMAND} --install . --prefix ${PROJECT_BINARY_DIR}
        DEPENDS ${previous})
    install(SCRIPT ${folder}/cmake_install.cmake)
    set(previous ${level})
endforeach()
