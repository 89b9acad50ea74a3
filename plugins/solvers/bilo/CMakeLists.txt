# All but the plugin's entry is a library, so that tests can reach the lower level.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
list(FILTER sources EXCLUDE REGEX /bilo/solver.cpp$)
add_library(bbilo_lower_level STATIC ${sources})
target_link_libraries(bbilo_lower_level PUBLIC bbilo_neural bbilo_elements)
set_target_properties(bbilo_lower_level PROPERTIES CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)

bbilo_add_plugin(bilo solver.cpp)
target_link_libraries(bilo PRIVATE bbilo_lower_level)
