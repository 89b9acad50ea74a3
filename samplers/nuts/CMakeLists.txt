bbilo_add_plugin(nuts nuts.cpp tree.cpp)
target_link_libraries(nuts PRIVATE dynamics)
