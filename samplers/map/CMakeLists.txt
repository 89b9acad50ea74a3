bbilo_add_plugin(map map.cpp peak.cpp)
