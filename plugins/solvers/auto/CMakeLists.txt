# All but the plugin's entry is a library, so that tests can choose between solvers of their own.
add_library(bbilo_selection STATIC candidate.cpp choice.cpp selecting_solver.cpp)
target_link_libraries(bbilo_selection PUBLIC bbilo::bbilo)
set_target_properties(bbilo_selection PROPERTIES CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)

bbilo_add_plugin(auto_solver auto.cpp)  # A fine-tuner has the name `auto` too
target_link_libraries(auto_solver PRIVATE bbilo_selection)
