bbilo_add_plugin(equation equation.cpp conditions.cpp definitions.cpp tables.cpp)
