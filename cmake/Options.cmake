set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
set(CMAKE_LINK_DEPENDS_NO_SHARED ON)

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

add_compile_options(-Wall -Wextra -fopenmp-simd -fno-math-errno -fno-trapping-math -fno-semantic-interposition)
if(BBILO_WERROR)
    add_compile_options(-Werror)
endif()
if(BBILO_LEVEL)  # Portable.cmake sets it, for the builds that it nests
    add_compile_options(-march=${BBILO_LEVEL})
elseif(NOT BBILO_PORTABLE)
    add_compile_options(-march=native)
endif()

# Designated initialisers leave out the members that keep their defaults.
add_compile_options(-Wno-missing-field-initializers)

# -O3 doubles the compile time and gains nothing: the hot loops ask for vectors with `omp simd`.
string(REPLACE "-O3" "-O2" CMAKE_CXX_FLAGS_RELEASE "${CMAKE_CXX_FLAGS_RELEASE}")

find_program(BBILO_CCACHE ccache)
if(BBILO_CCACHE AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
    set(CMAKE_CXX_COMPILER_LAUNCHER ${CMAKE_COMMAND} -E env CCACHE_BASEDIR=${PROJECT_SOURCE_DIR} ${BBILO_CCACHE})
endif()
