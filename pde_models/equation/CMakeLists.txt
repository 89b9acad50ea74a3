bbilo_add_plugin(equation equation.cpp conditions.cpp definitions.cpp domain.cpp events.cpp interpolation.cpp shapes.cpp tables.cpp)
