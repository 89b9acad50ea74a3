bbilo_add_plugin(mh mh.cpp)
target_link_libraries(mh PRIVATE dynamics)
