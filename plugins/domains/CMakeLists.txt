bbilo_add_plugin(box box.cpp)
bbilo_add_plugin(lattice lattice.cpp)
