# What the solvers that use networks share.
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_library(bbilo_neural STATIC ${sources})
target_include_directories(bbilo_neural PUBLIC ..)
target_link_libraries(bbilo_neural PUBLIC bbilo::bbilo)
set_target_properties(bbilo_neural PROPERTIES CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)
