bbilo_add_plugin(matern matern.cpp spectrum.cpp)
target_link_libraries(matern PRIVATE tensor_splines)
