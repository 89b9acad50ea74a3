# Finite elements, which the reference solver is on shapes and in three dimensions, and which teach bilo its POD there.
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_library(bbilo_elements STATIC ${sources})
target_include_directories(bbilo_elements PUBLIC ..)
target_link_libraries(bbilo_elements PUBLIC bbilo::bbilo)
set_target_properties(bbilo_elements PROPERTIES CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)
