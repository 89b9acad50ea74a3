file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
bbilo_add_plugin(reference ${sources})
target_link_libraries(reference PRIVATE bbilo_elements)
# The loops over a step's stages have a known length, and are meant to be unrolled in full.
target_compile_options(reference PRIVATE $<$<CXX_COMPILER_ID:GNU>:-fpeel-loops>)
