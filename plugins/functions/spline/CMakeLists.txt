bbilo_add_plugin(spline spline.cpp)
target_link_libraries(spline PRIVATE tensor_splines)
