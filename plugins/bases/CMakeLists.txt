bbilo_add_plugin(local_basis local/local.cpp)
bbilo_add_plugin(pod_basis pod/pod.cpp pod/grid_features.cpp pod/lattice_features.cpp)
bbilo_add_plugin(network_basis network/network.cpp)
target_link_libraries(network_basis PRIVATE bbilo_neural)
