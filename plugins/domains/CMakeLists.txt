bbilo_add_plugin(box box.cpp)
bbilo_add_plugin(lattice lattice.cpp)
bbilo_add_plugin(shapes shapes/arc.cpp shapes/shapes.cpp)
