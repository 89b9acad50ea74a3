bbilo_add_plugin(bpinn bpinn.cpp joint.cpp)
target_link_libraries(bpinn PRIVATE bbilo_neural)
