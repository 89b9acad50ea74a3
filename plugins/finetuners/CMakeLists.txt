bbilo_add_plugin(auto auto.cpp)
bbilo_add_plugin(head head.cpp)
bbilo_add_plugin(lora lora.cpp)
bbilo_add_plugin(full full.cpp)
