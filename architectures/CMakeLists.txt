bbilo_add_plugin(mlp mlp.cpp)
bbilo_add_plugin(residual residual.cpp)
bbilo_add_plugin(modified_mlp modified_mlp.cpp)
bbilo_add_plugin(fourier fourier.cpp)
