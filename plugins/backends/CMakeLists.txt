find_package(Torch REQUIRED)

bbilo_add_plugin(libtorch libtorch.cpp)
target_link_libraries(libtorch PRIVATE bbilo_neural torch_cpu c10)
