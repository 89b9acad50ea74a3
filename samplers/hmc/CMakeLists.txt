bbilo_add_plugin(hmc hmc.cpp)
target_link_libraries(hmc PRIVATE dynamics)
