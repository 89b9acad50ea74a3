bbilo_add_plugin(piecewise piecewise.cpp)
target_link_libraries(piecewise PRIVATE tensor_splines)
