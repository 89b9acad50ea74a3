bbilo_add_plugin(network network.cpp jet_network.cpp)
target_include_directories(network PRIVATE ..)
