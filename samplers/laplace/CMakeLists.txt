bbilo_add_plugin(laplace laplace.cpp)
