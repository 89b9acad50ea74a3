bbilo_add_plugin(gauss_newton gauss_newton.cpp)
bbilo_add_plugin(adam adam.cpp)
bbilo_add_plugin(lbfgs lbfgs.cpp)
