bbilo_add_plugin(gauss_newton gauss_newton.cpp levenberg_marquardt.cpp)
bbilo_add_plugin(auto_optimizer auto.cpp)
bbilo_add_plugin(adam adam.cpp)
bbilo_add_plugin(lbfgs lbfgs.cpp)
