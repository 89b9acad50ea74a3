bbilo_add_plugin(equation equation.cpp conditions.cpp definitions.cpp interpolation.cpp tables.cpp)
