bbilo_add_plugin(darcy darcy.cpp)
