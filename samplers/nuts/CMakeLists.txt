bbilo_add_plugin(nuts nuts.cpp tree.cpp macro_step.cpp)
target_link_libraries(nuts PRIVATE dynamics)
